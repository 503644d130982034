import { createHash } from 'node:crypto';
import type { IpPacket } from '../../../codecs/ip/packet.js';
import type { LanPort } from '../../../hal/lan-port.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Recent } from '../../protocol/support/recent.js';
import { Lan } from './lan.js';

/** A node waits this long for each one that comes before it on a LAN, which is time enough for a flood. */
const TURN_HOP_TIMES = 12;
/** The same bytes from another sender count as a copy for this long. */
const COPY_HOP_TIMES = 160;
/** The packets that are remembered, and how many of them may be the same byte for byte. */
const MEMORY = { packets: 8192, alike: 512, longestMs: 600_000 };

type Place = 'mesh' | 'host' | Lan;

/** One packet, however many copies of it arrive. */
interface Original {
  readonly atMs: number;
  /** The nodes and stations from which it has come. */
  readonly senders: Set<number | string>;
  /** Where it has been seen or sent. */
  readonly places: Set<Place>;
}

/**
 * Passes broadcast and multicast between the mesh, the host and the LANs, unchanged and once to each.
 * Nodes that share a LAN take turns: each passes a packet on only if none before it has been seen to.
 * So the next one stands in, without a loss, for a node that has died or has missed a packet.
 */
export class Multicast {
  private readonly lans = new Set<Lan>();
  /** By the hash of their bytes. */
  private readonly originals: Recent<string, Original[]>;

  constructor(
    private readonly node: MeshNode,
    private readonly toHost: (bytes: Uint8Array) => void,
  ) {
    this.originals = new Recent(node.clock, MEMORY.packets, MEMORY.longestMs);
  }

  /** Returns the function that takes the LAN away again. */
  addLan(port: LanPort, groups: readonly Uint8Array[]): () => void {
    const lan: Lan = new Lan(this.node, port, groups, (packet, sender, isNode) => {
      const original = this.note(packet, sender, lan);
      // What another node has put there came from the mesh, and sending it back could start a loop.
      if (isNode) return;
      // The host is on the LAN itself.
      original.places.add('host');
      this.spread(packet, original, lan.rankFor(packet.destination));
    });
    this.lans.add(lan);
    return () => {
      this.lans.delete(lan);
      lan.close();
    };
  }

  fromHost(packet: IpPacket): void {
    this.spread(packet, this.note(packet, this.node.id, 'host'), 0);
  }

  fromMesh(packet: IpPacket, origin: number): void {
    const original = this.note(packet, origin, 'mesh');
    if (original.senders.size > 1) this.node.drop('floodCopy');
    this.spread(packet, original, 0);
  }

  /** A program may send the same bytes again and again, so only those from another sender are a copy. */
  private note({ bytes }: IpPacket, sender: number | string, place: Place): Original {
    const { clock, hopTimeMs } = this.node;
    const [hash, nowMs] = [createHash('sha256').update(bytes).digest('base64'), clock.nowMs()];
    const alike = (this.originals.get(hash) ?? [])
      .filter(({ atMs }) => nowMs - atMs < COPY_HOP_TIMES * hopTimeMs)
      .slice(-MEMORY.alike);
    let original = alike.find(({ senders }) => !senders.has(sender));
    if (!original) alike.push((original = { atMs: nowMs, senders: new Set(), places: new Set() }));
    this.originals.set(hash, alike);
    original.senders.add(sender);
    original.places.add(place);
    return original;
  }

  /** `rank` is this node's on the LAN that the packet came from, if it came from one. */
  private spread(packet: IpPacket, { places }: Original, rank: number): void {
    const { node } = this;
    const offer = (place: Place, turns: number, send: () => void): void => {
      if (places.has(place)) return;
      if (turns > 0)
        return void node.clock.after(turns * TURN_HOP_TIMES * node.hopTimeMs, () =>
          offer(place, 0, send),
        );
      places.add(place);
      send();
    };
    offer('host', 0, () => this.toHost(packet.bytes));
    offer('mesh', rank, () => node.broadcast(PORTS.ip, packet.bytes));
    for (const lan of this.lans)
      if (lan.carries(packet.destination))
        offer(lan, lan.rankFor(packet.destination), () => lan.send(packet));
  }
}
