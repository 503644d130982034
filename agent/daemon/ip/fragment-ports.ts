import { view } from '../../../codecs/bytes.js';
import { portsOf } from '../../../codecs/ip/packet.js';
import type { IpPacket, Ports } from '../../../codecs/ip/packet.js';
import type { Clock } from '../../../hal/clock.js';
import { Recent } from '../../protocol/support/recent.js';

const FRAGMENTED_DATAGRAMS = 256;
const MEMORY_MS = 5000;

/** Knows the ports of every fragment, though only a datagram's first shows them. */
export class FragmentPorts {
  private readonly known: Recent<string, Ports>;

  constructor(clock: Clock) {
    this.known = new Recent(clock, FRAGMENTED_DATAGRAMS, MEMORY_MS);
  }

  of(packet: IpPacket): Ports | undefined {
    const ports = portsOf(packet);
    if (packet.fragmentId === undefined) return ports;
    const key = `${view(packet.destination).toString('hex')} ${packet.fragmentId}`;
    if (ports) this.known.set(key, ports);
    return this.known.get(key);
  }
}
