import { MAX_PAYLOAD_BYTES } from '../../../codecs/mesh/fields.js';
import { MODULUS_32 } from '../../../codecs/sequence.js';
import { copyOf } from '../../../codecs/slabs.js';
import { newPacket } from '../link/packet.js';
import type { Uses } from '../routing/services.js';
import type { FaultyLink, FlowEvent } from '../support/events.js';
import { connectionOf } from '../dataplane/connection.js';
import { clockField } from '../security/peer-clock.js';
import { isBackground } from '../dataplane/datagram.js';
import { isMove } from '../signalling/route.js';
import type { PathChange, Refusal, Route } from '../signalling/route.js';
import type { Path } from '../signalling/path.js';
import { requireBytes } from '../support/arguments.js';
import { rounded } from '../support/numbers.js';
import { Signal } from '../support/signal.js';
import { TokenBucket } from '../support/token-bucket.js';
import type { SecondPath } from './second-path.js';

/** A sender may stall for this long and then catch up. */
const BURST_SECONDS = 0.5;
/** Asking again costs signalling, so it takes a long sample whose mean size is well off. */
const SIZE_SAMPLE_PACKETS = 128;
const SIZE_TOLERANCE = 1.3;
/** An idle path outlives a lost refresh, with time to spare. */
const REFRESHES_PER_LIFETIME = 3;

/** A connection's last packet that is further back than this has long arrived, or never will. */
const MAX_DISTANCE_BACK = 4096;

export type FlowState = 'searching' | 'granted' | 'noPath' | 'refused' | 'closed';

/** An application's hold on a flow that starts at this node. */
export interface FlowHandle {
  readonly id: number;
  readonly state: FlowState;
  /** What is granted now; 0 for best effort and while there is no path. */
  readonly rateKbps: number;
  readonly path: readonly number[];
  /** The radio of each hop, as far as is known. */
  readonly radios: readonly string[];
  /** Some of its packets are still waiting at this node. */
  readonly isHolding: boolean;
  /** Packets wait while a path is found. False means dropped and counted. */
  send(payload: Uint8Array): boolean;
  /** Takes the waiting packets back, for the application to send another way. */
  withdraw(): Uint8Array[];
  /** Returns the function that stops listening. */
  onEvent(listener: (event: FlowEvent) => void): () => void;
  /** Sends what is still waiting, then frees the path. */
  close(): void;
}

type News = FlowEvent extends infer E
  ? E extends FlowEvent
    ? Omit<E, 'flow' | 'destination'>
    : never
  : never;

export type SessionParts = Uses<'context' | 'forwarder' | 'paths' | 'maintenance'>;

/** The source's end of a flow: it numbers and polices the packets, and tells the application of the path. */
export class Session implements FlowHandle {
  state: FlowState = 'searching';
  /** Only with `copies: 2`. */
  second?: SecondPath;
  private readonly events = new Signal<[FlowEvent]>();
  private policer?: TokenBucket;
  private policedBps = 0;
  private told?: Route;
  private toldCopies?: number;
  /** By connection, the number of its last packet. */
  private readonly lastSeqs = new Map<number, number>();
  private readonly sizes = { packets: 0, bytes: 0 };
  private seq = 0;
  private sentAtMs: number;

  constructor(
    private readonly parts: SessionParts,
    readonly flow: Path,
    /** A packet has opened it, so no application will close it. */
    private readonly isImplicit: boolean,
  ) {
    this.sentAtMs = parts.context.clock.nowMs();
    this.police(flow.demand?.rateBps ?? 0);
  }

  get id(): number {
    return this.flow.label;
  }

  get rateKbps(): number {
    return (this.flow.route?.rateBps ?? 0) / 1000;
  }

  get path(): readonly number[] {
    return this.flow.route?.path ?? [];
  }

  get radios(): readonly string[] {
    return radiosOf(this.flow.route);
  }

  get isHolding(): boolean {
    return this.paths.some(({ entry }) => entry.queue.length > 0);
  }

  withdraw(): Uint8Array[] {
    const packets = this.paths.flatMap(({ entry }) => this.parts.forwarder.dequeue(entry));
    return packets.map(({ data }) => data.payload);
  }

  send(payload: Uint8Array): boolean {
    const { context, forwarder } = this.parts;
    requireBytes(payload);
    context.counters.packets.sent++;
    const objection = this.objectionTo(payload);
    if (objection) {
      context.counters.drop(objection, payload);
      return false;
    }
    this.measure(payload.length);
    this.sentAtMs = context.clock.nowMs();
    forwarder.touch(this.flow.entry, this.sentAtMs);
    const { maxAgeMs } = this.flow.treatment;
    // A copy, because the packet may wait or be resent long after the caller has reused its bytes.
    const data = {
      type: 'data',
      label: this.id,
      seq: this.seq % MODULUS_32,
      hops: 0,
      payload: copyOf(payload),
      after: this.distanceBack(payload),
      deadlineMs: maxAgeMs && clockField(this.sentAtMs + maxAgeMs),
    } as const;
    this.seq++;
    const { entry } = this.flow;
    const packet = newPacket(data, this.sentAtMs);
    if (!this.second?.send(packet)) return forwarder.enqueue(entry, packet);
    if (entry.isFlowing) forwarder.enqueue(entry, packet);
    else entry.offered.note(payload.length, this.sentAtMs);
    return true;
  }

  onEvent(listener: (event: FlowEvent) => void): () => void {
    return this.events.on(listener);
  }

  close(): void {
    if (this.state === 'closed') return;
    this.state = 'closed';
    this.tell({ type: 'closed' });
    this.tend();
  }

  routed(change: PathChange): void {
    const { route } = this.flow;
    if (!route || this.state === 'closed') return;
    const grant = {
      path: route.path,
      radios: this.radios,
      rateKbps: this.rateKbps,
      delayMs: rounded(route.delayUs / 1000, 1),
    };
    // A reservation that outlived its request has lost its cause, and may have changed only the rate.
    const isSame = change.cause === 'other' && route.path.join() === this.told?.path.join();
    const moved = this.state === 'granted' && isMove(change.cause) && !isSame;
    const link = faultOf(change, this.told);
    this.told = route;
    const granted = this.state !== 'granted' || route.rateBps !== this.policedBps;
    this.state = 'granted';
    this.police(route.rateBps);
    const { cause, step, tookMs: durationMs } = change;
    if (moved)
      this.tell({ type: 'rerouted', ...grant, cause, step, by: route.initiator, durationMs, link });
    if (granted) this.tell({ type: 'granted', ...grant });
    this.reviewCopies();
  }

  reviewCopies(): void {
    const { second, flow } = this;
    if (!second) return;
    if (this.state === 'closed') return second.rescue();
    second.review();
    const { copies } = second;
    if (!copies || copies === this.toldCopies) return;
    this.toldCopies = copies;
    const route = copies === 2 ? second.flow.route : undefined;
    const hasOldNode = flow.route?.hops.some((hop) => hop.class.isLegacy);
    const reason = copies === 2 ? undefined : hasOldNode ? 'oldNode' : 'noSecondPath';
    this.tell({ type: 'copies', copies, path: route?.path ?? [], radios: radiosOf(route), reason });
  }

  failed(refusal?: Refusal): void {
    const state = refusal ? 'refused' : 'noPath';
    if (this.state === state || this.state === 'closed') return;
    this.state = state;
    this.tell(refusal ? { type: 'refused', ...refusal } : { type: 'noPath' });
  }

  /** Keeps the path for as long as it is wanted, and frees it afterwards. */
  tend(): void {
    const { flow } = this;
    const { context, maintenance } = this.parts;
    if (!flow.demand) return;
    const nowMs = context.clock.nowMs();
    const refreshMs = flow.lifetimeMs / REFRESHES_PER_LIFETIME;
    // A relay may still have a held backlog, and return it.
    const keptMs = Math.max(flow.lifetimeMs - refreshMs, flow.treatment.holdMs ?? 0);
    const isIdle = this.isImplicit && nowMs - this.sentAtMs > keptMs && !this.isHolding;
    this.reviewCopies();
    if (this.state === 'closed') {
      // A reservation may be on its way, and the path that it makes will need releasing too.
      if (!this.paths.some((path) => path.request ?? hasPacketsOut(path))) this.finish();
    } else if (isIdle) {
      // The relays are about to forget the flow, and will do so unasked.
      if (!flow.demand.standing) flow.handle({ type: 'released' });
      this.close();
    } else if (flow.demand.standing) {
      for (const path of this.paths)
        if (path.entry.isFlowing && path.idleMs > refreshMs) maintenance.refresh(path);
    }
  }

  private get paths(): Path[] {
    return this.second ? [this.flow, this.second.flow] : [this.flow];
  }

  private finish(): void {
    for (const path of this.paths) {
      this.parts.maintenance.releaseAhead(path);
      this.parts.paths.remove(path);
    }
  }

  /** Where the packet's own connection left off, for the destination to keep order within each. */
  private distanceBack(payload: Uint8Array): number | undefined {
    const connection = connectionOf(this.flow.port, payload);
    const distance = this.seq - (this.lastSeqs.get(connection) ?? (this.seq > 0 ? this.seq : -1));
    this.lastSeqs.set(connection, this.seq);
    return distance === 1 ? undefined : distance > MAX_DISTANCE_BACK ? 0 : distance;
  }

  private objectionTo(payload: Uint8Array): 'flowClosed' | 'tooBig' | 'policed' | undefined {
    if (this.state === 'closed') return 'flowClosed';
    if (payload.length > MAX_PAYLOAD_BYTES) return 'tooBig';
    return this.policer?.take(payload.length) === false ? 'policed' : undefined;
  }

  /** Airtime was set aside for packets of one size. If they are of another, the flow asks again. */
  private measure(payloadBytes: number): void {
    const { sizes, flow } = this;
    sizes.bytes += payloadBytes;
    if (++sizes.packets < SIZE_SAMPLE_PACKETS || !flow.demand?.rateBps) return;
    const packetBytes = Math.max(1, Math.round(sizes.bytes / sizes.packets));
    const isOff =
      Math.abs(Math.log(packetBytes / flow.demand.packetBytes)) > Math.log(SIZE_TOLERANCE);
    if (isOff) flow.demand = { ...flow.demand, packetBytes };
    sizes.packets = sizes.bytes = 0;
  }

  private police(rateBps: number): void {
    if (rateBps === this.policedBps) return;
    this.policedBps = rateBps;
    const burstBytes = Math.max(MAX_PAYLOAD_BYTES, (BURST_SECONDS * rateBps) / 8);
    this.policer ??= new TokenBucket(this.parts.context.clock, rateBps / 8, burstBytes);
    this.policer.retune(rateBps / 8, burstBytes);
  }

  /** Applications hear later, so that what they do about it cannot disturb a procedure halfway. */
  private tell(news: News): void {
    const { context } = this.parts;
    const event: FlowEvent = { ...news, flow: this.id, destination: this.flow.destination };
    context.clock.after(0, () => {
      if (!isBackground(this.flow)) context.events.emit(event);
      this.events.emit(event);
    });
  }
}

/** Another flow's packet can hold up the custody acknowledgement of ours, so that is not awaited for ever. */
function hasPacketsOut({ entry, label, idleMs, lifetimeMs }: Path): boolean {
  const copies = idleMs < lifetimeMs ? entry.rule.egress?.sender.packets : [];
  return !!entry.queue.head || !!copies?.some(({ data }) => data.label === label);
}

function radiosOf(route?: Route): string[] {
  return route?.hops.map(({ radio }) => radio) ?? [];
}

/** The link that caused a change, with the radio that it was on in the route before. */
function faultOf({ faultLink }: PathChange, former?: Route): FaultyLink | undefined {
  if (!faultLink) return undefined;
  const [from, to] = faultLink;
  const at = former?.path.indexOf(from) ?? -1;
  return { from, to, radio: former?.path[at + 1] === to ? former.hops[at]?.radio : undefined };
}
