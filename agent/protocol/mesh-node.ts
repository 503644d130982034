import { MAX_PAYLOAD_BYTES } from '../../codecs/mesh/fields.js';
import { MAX_NODE_ID } from '../../codecs/mesh/frame.js';
import type { Clock } from '../../hal/clock.js';
import type { PositionSource } from '../../hal/position.js';
import type { Random } from '../../hal/random.js';
import type { ClusterSettings } from './routing/clusters/election.js';
import { Counters } from './support/counters.js';
import type { DropReason } from './support/counters.js';
import { Engine } from './engine.js';
import type { MeshEvent } from './support/events.js';
import { PORTS } from './dataplane/datagram.js';
import type { Datagram } from './dataplane/datagram.js';
import { ReturnUpstream } from './dataplane/salvage.js';
import type { Treatment } from './dataplane/treatment.js';
import type { Keys } from './security/keyring.js';
import { payloadOf } from './link/packet.js';
import type { RadioSetup } from './link/radio-interface.js';
import type { Membership } from './orders/membership.js';
import { OrderExchange } from './orders/order-exchange.js';
import { profileNamed } from './profiles/catalog.js';
import type { ProfileName } from './profiles/catalog.js';
import type { Tuning } from './profiles/profile.js';
import { describeNode } from './status.js';
import type { NodeStatus } from './status.js';
import { requireBytes, requireWhole } from './support/arguments.js';
import { Signal } from './support/signal.js';
import { StoppableClock } from './support/stoppable-clock.js';
import type { Tap } from './support/tap.js';
import type { FlowHandle } from './traffic/session.js';
import type { FlowRequest } from './traffic/flow-request.js';
import { Pinger } from './traffic/pinger.js';
import type { PingReply } from './traffic/pinger.js';
import type { SpeedResult } from './traffic/speed-test.js';
import { SpeedTester } from './traffic/speed-tester.js';
import type { SpeedRequest } from './traffic/speed-tester.js';

const MAX_PORT = 0xffff;

export interface MeshNodeOptions {
  readonly id: number;
  /** The network's key, 32 bytes. */
  readonly key: Uint8Array;
  readonly acceptKeys?: readonly Uint8Array[];
  readonly clock: Clock;
  readonly random: Random;
  readonly radios: readonly RadioSetup[];
  readonly position?: PositionSource;
  readonly profile?: ProfileName;
  readonly cluster?: ClusterSettings;
  readonly tuning?: Tuning;
  /** How long a packet may wait for a path, on top of what the radios' speed calls for. */
  readonly holdMs?: number;
}

/** One node of the mesh. It runs on whatever HAL it is given, real or simulated, from construction. */
export class MeshNode {
  readonly id: number;
  /** The node's clock. Timers set on it end when the node stops. */
  readonly clock: Clock;
  readonly random: Random;
  private readonly lifetime: StoppableClock;
  private readonly engine: Engine;
  private readonly pinger: Pinger;
  private readonly speedTester: SpeedTester;
  private readonly taps = new Set<Tap>();
  private exchanges: OrderExchange[] = [];
  private readonly undeliverable = new Signal<[to: number, port: number, payload: Uint8Array]>();
  private readonly listeners = new Map<number, Set<(datagram: Datagram) => void>>();

  constructor(options: MeshNodeOptions) {
    const { id, key, acceptKeys = [], random, radios, position } = options;
    const { profile: name = 'auto' } = options;
    const profile = profileNamed(name);
    const { cluster = {}, tuning = {}, holdMs = profile.holdMs } = options;
    requireWhole('id', id, 1, MAX_NODE_ID);
    const clock = new StoppableClock(options.clock);
    [this.id, this.clock, this.lifetime, this.random] = [id, clock, clock, random];
    const [counters, events] = [new Counters(), new Signal<[MeshEvent]>()];
    const context = {
      id,
      profile: name,
      clock,
      random,
      position,
      counters,
      events,
      leaving: false,
    };
    this.engine = new Engine(context, {
      radios,
      keys: { key, acceptKeys },
      profile: { ...profile, holdMs, ...(tuning.keepPackets && { salvage: ReturnUpstream }) },
      cluster,
      tuning,
      deliver: (datagram) => this.deliver(datagram),
      expired: ({ role, destination, port }, payload) =>
        role === 'source' && this.undeliverable.emit(destination, port, payload),
    });
    this.pinger = new Pinger(context, this.engine.sessions);
    this.listen(PORTS.ping, (datagram) => this.pinger.receive(datagram));
    this.speedTester = new SpeedTester(context, this.engine.links, this.engine.sessions);
    this.listen(PORTS.speed, (datagram) => this.speedTester.receive(datagram));
    // Later, so that the caller can subscribe in time for a radio's first word.
    clock.after(0, () => {
      for (const iface of this.engine.links.interfaces) iface.open();
      this.engine.beacons.start();
    });
  }

  /** Nobody could hear a broadcast. */
  get isAlone(): boolean {
    return this.engine.neighbors.isAlone;
  }

  /** How long a message may take to cross one hop, on the best radio that has a link. Waits are reckoned in it. */
  get hopTimeMs(): number {
    const { links } = this.engine;
    return links.idleHopTimeAt(links.bestTier);
  }

  /** Its periodic work is being done. That takes no neighbour, and no radio that works. */
  get isKeepingUp(): boolean {
    return this.engine.beacons.isOnSchedule;
  }

  /** Takes effect with the next frame, each way. Links and flows go on. */
  setKeys(keys: Keys): void {
    this.engine.links.setKeys(keys);
  }

  /** From now on the node takes its keys from its fleet's orders, and passes those on. Links and flows go on. */
  enrol(membership: Membership): void {
    const { context, links } = this.engine;
    for (const exchange of this.exchanges) exchange.stop();
    this.exchanges = links.interfaces.map((iface) => new OrderExchange(context, iface, membership));
  }

  /** How long an order may take to cross one hop on the slowest radio. It is 0 without an identity. */
  get orderSpreadMs(): number {
    return Math.max(0, ...this.exchanges.map(({ spreadMs }) => spreadMs));
  }

  /** Spends one broadcast, once there is a link, to find a far node that has this one's id. */
  lookForTwins(): void {
    this.engine.farDuplicates.look();
  }

  /** Starts finding a path at once. Throws a RangeError if the request makes no sense. */
  openFlow(request: FlowRequest): FlowHandle {
    return this.engine.sessions.open(request);
  }

  /** Sends as best effort. False means dropped and counted. */
  send(to: number, port: number, payload: Uint8Array, treatment?: Treatment): boolean {
    if (this.lifetime.stopped) return this.drop('flowClosed', payload);
    return (
      this.engine.sessions.bestEffort(to, port, treatment)?.send(payload) ??
      this.drop('tableFull', payload)
    );
  }

  /** Sends to every other node, unacknowledged. */
  broadcast(port: number, payload: Uint8Array): boolean {
    requireWhole('port', port, 0, MAX_PORT);
    requireBytes(payload);
    this.engine.context.counters.packets.sent++;
    if (payload.length > MAX_PAYLOAD_BYTES) return this.drop('tooBig');
    return this.engine.broadcast.send(port, payload);
  }

  /** Returns the function that stops listening, as do the other subscriptions. */
  listen(port: number, listener: (datagram: Datagram) => void): () => void {
    requireWhole('port', port, 0, MAX_PORT);
    const listeners = this.listeners.get(port) ?? new Set();
    this.listeners.set(port, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  onEvent(listener: (event: MeshEvent) => void): () => void {
    return this.engine.context.events.on(listener);
  }

  /** Hears of each packet of ours that was dropped because no path was found in time. */
  onUndeliverable(listener: (to: number, port: number, payload: Uint8Array) => void): () => void {
    return this.undeliverable.on(listener);
  }

  /** Hears of each packet, anyone's, that this node drops. Another copy may live on elsewhere. */
  onDrop(listener: (reason: DropReason, payload: Uint8Array) => void): () => void {
    return this.engine.context.counters.packetDropped.on(listener);
  }

  /** The packets of which this node has a copy now. */
  heldPayloads(): Uint8Array[] {
    const { forwarder, receivers, links } = this.engine;
    const messages = links.links.flatMap(({ sender }) => [
      ...sender.messages,
      ...sender.packets.map(({ data }) => data),
    ]);
    return [
      ...forwarder.payloads,
      ...receivers.payloads,
      ...messages.flatMap((message) => payloadOf(message) ?? []),
    ];
  }

  /** Calls back with no reply when the time is up. */
  ping(to: number, timeoutMs: number, done: (reply?: PingReply) => void): void {
    this.pinger.ping(to, timeoutMs, done);
  }

  /** Calls back with no result if the node does not answer. Returns the function that ends the test early. */
  measureSpeed(request: SpeedRequest, done: (result?: SpeedResult) => void): () => void {
    return this.speedTester.start(request, done);
  }

  /** Asks a neighbour for a frame, by which the link's signal and round trip are read afresh. */
  probe(neighbor: number, radio?: string): void {
    const { links } = this.engine;
    requireWhole('to', neighbor, 1, MAX_NODE_ID);
    for (const iface of radio === undefined ? links.interfaces : [links.named(radio)])
      iface.links.get(neighbor)?.prober.measure();
  }

  /** Hears of each frame that this node seals or opens, on one radio or on all. */
  onFrame(listener: Tap, radio?: string): () => void {
    const [{ context, links }, { taps }] = [this.engine, this];
    const name = radio === undefined ? undefined : links.named(radio).name;
    const tap: Tap = (frame) => void (frame.radio === (name ?? frame.radio) && listener(frame));
    taps.add(tap);
    context.tap = (frame) => taps.forEach((each) => each(frame));
    return () => {
      taps.delete(tap);
      if (taps.size === 0) context.tap = undefined;
    };
  }

  status(): NodeStatus {
    return describeNode(this.engine);
  }

  /** Counts a packet that was dropped on its way into or out of the mesh. */
  drop(reason: DropReason, payload?: Uint8Array): false {
    this.engine.context.counters.drop(reason, payload);
    return false;
  }

  /** The same for many at once. */
  countDrops(reason: DropReason, count: number): void {
    this.engine.context.counters.countDrops(reason, count);
  }

  /** The flows in use that pass through on their way between other nodes. */
  get relayedFlows(): number {
    return this.engine.departure.relayedFlows;
  }

  /**
   * Hands over the flows that pass through and takes no new ones, but goes on sending and receiving
   * its own. Calls back when none is left or the time is up: a flow that has no other way stays.
   */
  drain(timeoutMs: number, done: () => void): void {
    this.engine.departure.drain(timeoutMs, done);
  }

  undrain(): void {
    this.engine.departure.setDrained(false);
  }

  /** Hands over the flows that pass through, then stops. */
  leave(done: () => void): void {
    if (this.lifetime.stopped) return done();
    this.engine.sessions.closeAll();
    this.engine.departure.leave(() => {
      this.stop();
      done();
    });
  }

  /** Stops at once and without a word, as a power cut would. */
  stop(): void {
    this.lifetime.stop();
    for (const exchange of this.exchanges) exchange.stop();
    for (const iface of this.engine.links.interfaces) iface.close();
  }

  private deliver(datagram: Datagram): void {
    const listeners = this.listeners.get(datagram.port);
    if (!listeners?.size) return void this.drop('noListener', datagram.payload);
    this.engine.context.counters.packets.delivered++;
    for (const listener of listeners) listener(datagram);
  }
}
