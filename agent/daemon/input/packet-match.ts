// Which packets a rule is for.
import { PROTOCOL } from '../../../codecs/ip/packet.js';
import type { IpPacket, Ports } from '../../../codecs/ip/packet.js';
import { contains } from '../../../codecs/ip/prefix.js';
import type { Prefix } from '../../../codecs/ip/prefix.js';
import { parsePortRange, parsePrefix } from './addresses.js';
import type { PortRange } from './addresses.js';

export interface MatchKeys {
  readonly to?: string;
  readonly protocol?: 'tcp' | 'udp';
  readonly port?: string | number;
  readonly sourcePort?: string;
  readonly dscp?: number;
}

export class Match {
  private readonly prefix?: Prefix;
  private readonly ports?: PortRange;
  private readonly sourcePorts?: PortRange;

  constructor(private readonly keys: MatchKeys) {
    this.prefix = parsePrefix(keys.to ?? '');
    this.ports = parsePortRange(String(keys.port));
    this.sourcePorts = parsePortRange(String(keys.sourcePort));
  }

  takes(packet: IpPacket, ports: Ports | undefined): boolean {
    const { protocol, dscp } = this.keys;
    return (
      (!this.prefix || contains(this.prefix, packet.destination)) &&
      (!protocol || PROTOCOL[protocol] === packet.protocol) &&
      includes(this.ports, ports?.destination) &&
      includes(this.sourcePorts, ports?.source) &&
      (dscp === undefined || dscp === packet.dscp)
    );
  }

  /** It takes every packet that the other would. */
  covers(other: Match): boolean {
    const [{ prefix }, { protocol, dscp }] = [this, this.keys];
    const spans = (ours?: PortRange, theirs?: PortRange): boolean =>
      includes(ours, theirs?.first) && includes(ours, theirs?.last);
    return (
      (!prefix ||
        (!!other.prefix &&
          prefix.bits <= other.prefix.bits &&
          contains(prefix, other.prefix.address))) &&
      (!protocol || protocol === other.keys.protocol) &&
      spans(this.ports, other.ports) &&
      spans(this.sourcePorts, other.sourcePorts) &&
      (dscp === undefined || dscp === other.keys.dscp)
    );
  }
}

function includes(range: PortRange | undefined, port = NaN): boolean {
  return !range || (port >= range.first && port <= range.last);
}
