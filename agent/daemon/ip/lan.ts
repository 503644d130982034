import { sameBytes, view } from '../../../codecs/bytes.js';
import { helloFrame, packetFrame, readLanFrame } from '../../../codecs/ip/lan-frames.js';
import type { LanHello } from '../../../codecs/ip/lan-frames.js';
import { isLinkControl } from '../../../codecs/ip/packet.js';
import type { IpPacket } from '../../../codecs/ip/packet.js';
import type { LanPort } from '../../../hal/lan-port.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Alarm } from '../../protocol/support/alarm.js';
import { Recent } from '../../protocol/support/recent.js';
import { TokenBucket } from '../../protocol/support/token-bucket.js';

/** Hellos cost no airtime in the mesh. A new node is answered at once, but not more often than this. */
const HELLO = { everyMs: 1000, soonMs: 20, lifetimeMs: 3500 };
/** The other nodes on one LAN. */
const MAX_PEERS = 32;
/** Several times what the mesh floods for one node. It bounds the work that a LAN can cause. */
const PACKETS_PER_SECOND = 2000;

/** `sender` tells the stations apart, and `isNode` says that it is another Forehop node. */
export type LanArrival = (packet: IpPacket, sender: string, isNode: boolean) => void;

/** One LAN behind this node: the groups that are carried for it, and the other nodes that are on it too. */
export class Lan {
  /** By hardware address. */
  private readonly peers: Recent<string, LanHello>;
  private readonly helloAlarm: Alarm;
  private readonly budget: TokenBucket;

  constructor(
    private readonly node: MeshNode,
    private readonly port: LanPort,
    private readonly groups: readonly Uint8Array[],
    private readonly arrived: LanArrival,
  ) {
    this.peers = new Recent(node.clock, MAX_PEERS, HELLO.lifetimeMs);
    this.helloAlarm = new Alarm(node.clock, () => this.sayHello());
    this.budget = new TokenBucket(node.clock, PACKETS_PER_SECOND, PACKETS_PER_SECOND);
    port.listen({ frame: (bytes) => this.receive(bytes), opened: () => this.sayHello() });
  }

  carries(group: Uint8Array): boolean {
    return this.groups.some((one) => sameBytes(one, group));
  }

  /** How many nodes on this LAN come before this one in carrying a group. The lowest id is first. */
  rankFor(group: Uint8Array): number {
    const isBefore = ({ id, groups }: LanHello): boolean =>
      id < this.node.id && groups.some((one) => sameBytes(one, group));
    return this.peers.values().filter(isBefore).length;
  }

  send(packet: IpPacket): void {
    const { hardwareAddress } = this.port;
    if (hardwareAddress && !this.port.send(packetFrame(hardwareAddress, packet)))
      this.node.drop('hostRefused');
  }

  close(): void {
    this.helloAlarm.clear();
  }

  /** A node with no link can carry nothing, and lets the next one go first. */
  private sayHello(): void {
    const [{ hardwareAddress }, { id, isAlone }] = [this.port, this.node];
    if (!hardwareAddress) return;
    this.port.send(helloFrame(hardwareAddress, { id, groups: isAlone ? [] : this.groups }));
    this.helloAlarm.set(HELLO.everyMs);
  }

  private receive(bytes: Uint8Array): void {
    if (!this.budget.take()) return void this.node.drop('overBudget');
    const frame = readLanFrame(bytes);
    if (!frame) return void this.node.drop('malformedPacket');
    const sender = view(frame.source).toString('hex');
    const isNode = !!this.peers.get(sender);
    if ('hello' in frame) {
      if (!isNode) this.helloAlarm.within(HELLO.soonMs);
      this.peers.set(sender, frame.hello);
    } else if (this.carries(frame.packet.destination) && !isLinkControl(frame.packet)) {
      this.arrived(frame.packet, sender, isNode);
    }
  }
}
