import { MAX_SPAN } from '../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { dataBytes } from '../../../codecs/mesh/packet-cbor.js';
import { MODULUS_16, unwrap } from '../../../codecs/sequence.js';

/** Past these limits the oldest spare copy goes. The neighbour has the packet, so none is lost. */
const MAX_KEPT = 8192;
const MAX_KEPT_MS = 60_000;
/** What a small packet may cost in the radio's own headers. */
const OVERHEAD_BYTES = 48;

/**
 * `sent` counts against the window. `reported` has arrived by the word of the radio, and `received`
 * by that of the neighbour. `reclaimed` is no longer this link's concern.
 */
export type Progress = 'sent' | 'reported' | 'received' | 'reclaimed';

/** A plain packet is written straight into each frame that carries it. Any other message is encoded once. */
export type Body = MessageOf<'data'> | Uint8Array;

export function lengthOf(body: Body): number {
  return body instanceof Uint8Array ? body.length : dataBytes(body);
}

export interface Outgoing<T> {
  item: T;
  body: Body;
  readonly seq: number;
  /** What it takes of the window. */
  readonly chargeBytes: number;
  progress: Progress;
  tries: number;
  addedAtMs: number;
  // The rest describes its latest transmission.
  sentAtMs: number;
  /** Counts the link's transmissions, of which many may share one moment. */
  order: number;
  /** The neighbour will have acknowledged it by this time, not counting the round trip. */
  ackDueAtMs: number;
  frameBytes: number;
  /** The radio has yet to report on it, or has said this. */
  report: 'awaited' | 'delivered' | 'failed' | undefined;
}

export interface Flight {
  readonly bytesInFlight: number;
  readonly windowedBytes: number;
}

export function isUnacknowledged({ progress }: Outgoing<unknown>): boolean {
  return progress === 'sent' || progress === 'reported';
}

/**
 * The sending end of a numbered stream. A message is in flight until the neighbour has received it
 * and all before it. A copy is then kept until the custody acknowledgement says that it has moved on.
 */
export class SendLane<T> {
  inFlight: Outgoing<T>[] = [];
  /** The charge for those that are only `sent`. */
  bytesInFlight = 0;
  /** The part of that which has surely left the radio, and only awaits a delayed acknowledgement. */
  departedBytes = 0;
  /** What was sent before this transmission and is not acknowledged has been overtaken. */
  overtakenBelowOrder = 0;
  private kept: Outgoing<T>[] = [];
  /** True until the neighbour has shown that it follows this stream and not an earlier one. */
  private opening = true;

  constructor(
    readonly lane: number,
    private nextSeq: number,
  ) {}

  /** Everything that the neighbour has not passed on, oldest first. */
  get items(): T[] {
    return [...this.kept, ...this.inFlight].map(({ item }) => item);
  }

  /** What counts against the window. */
  get windowedBytes(): number {
    return this.bytesInFlight - this.departedBytes;
  }

  /** A copy of the two counts, to compare with later. */
  get flight(): Flight {
    return { bytesInFlight: this.bytesInFlight, windowedBytes: this.windowedBytes };
  }

  get oldestSentAtMs(): number {
    return (this.kept[0] ?? this.inFlight[0])?.sentAtMs ?? Infinity;
  }

  get newestSentAtMs(): number {
    const { inFlight } = this;
    return inFlight.length > 0
      ? (inFlight[inFlight.length - 1] as Outgoing<T>).sentAtMs
      : -Infinity;
  }

  /** When the next acknowledgement is due. */
  get ackDueAtMs(): number {
    let dueAtMs = Infinity;
    for (const outgoing of this.inFlight) {
      // First tries are in order of time, so none of the later ones can be due sooner.
      if (outgoing.tries === 1 && outgoing.sentAtMs >= dueAtMs) break;
      if (isUnacknowledged(outgoing)) dueAtMs = Math.min(dueAtMs, outgoing.ackDueAtMs);
    }
    return dueAtMs;
  }

  add(item: T, body: Body): Outgoing<T> {
    const outgoing: Outgoing<T> = {
      item,
      body,
      seq: this.nextSeq++,
      chargeBytes: lengthOf(body) + OVERHEAD_BYTES,
      progress: 'sent',
      tries: 0,
      addedAtMs: 0,
      sentAtMs: 0,
      order: 0,
      ackDueAtMs: Infinity,
      frameBytes: 0,
      report: undefined,
    };
    this.inFlight.push(outgoing);
    this.bytesInFlight += outgoing.chargeBytes;
    return outgoing;
  }

  advance(outgoing: Outgoing<T>, progress: Progress): void {
    if (outgoing.progress === 'sent') {
      this.bytesInFlight -= outgoing.chargeBytes;
      this.departedBytes = Math.max(0, this.departedBytes - outgoing.chargeBytes);
    }
    if (progress === 'sent') this.bytesInFlight += outgoing.chargeBytes;
    outgoing.progress = progress;
  }

  /** `behind` tells the neighbour what not to wait for, so that neither end needs a reset. */
  headerFor({ seq }: Outgoing<T>, ackMs: number | undefined): MessageOf<'numbered'> {
    return {
      type: 'numbered',
      lane: this.lane,
      seq: seq % MODULUS_16,
      behind: seq - this.floor,
      opening: this.opening || undefined,
      ackMs,
    };
  }

  /** Calls `confirm` for what this acknowledgement is the first to confirm, before it is `received`. */
  acknowledge(ack: MessageOf<'ack'>, confirm: (outgoing: Outgoing<T>) => void): void {
    const { held, later } = ack;
    const { floor } = this;
    const next = unwrap(ack.next, floor, MODULUS_16);
    // A straggler from an earlier stream has led the neighbour astray, so this one is opened again.
    if (next > this.nextSeq || next < floor - MAX_SPAN) this.opening = true;
    if (next < floor || next > this.nextSeq) return;
    const end = next + (later ? 1 + 8 * later.length : 0);
    for (const outgoing of this.inFlight) {
      const { seq } = outgoing;
      if (seq >= end) break;
      if (!isUnacknowledged(outgoing) || (seq >= next && !hasBit(later, seq - next - 1))) continue;
      confirm(outgoing);
      this.advance(outgoing, 'received');
      this.opening = false;
    }
    for (const outgoing of this.inFlight.splice(0, next - floor)) this.kept.push(outgoing);
    // The neighbour waits for this one. If it once had it, it has since forgotten the link.
    if (this.inFlight[0]?.progress === 'received') this.advance(this.inFlight[0], 'sent');
    const { kept } = this;
    let spare = Math.max(0, kept.length - MAX_KEPT);
    while ((kept[spare]?.seq ?? Infinity) < next - held) spare++;
    kept.splice(0, spare);
  }

  expire(nowMs: number): void {
    const { kept } = this;
    const needed = kept.findIndex(({ sentAtMs }) => nowMs - sentAtMs <= MAX_KEPT_MS);
    kept.splice(0, needed < 0 ? kept.length : needed);
  }

  /** Gives up on this neighbour, and returns everything that it has not passed on. */
  reclaim(): T[] {
    const { items } = this;
    for (const outgoing of this.inFlight) this.advance(outgoing, 'reclaimed');
    this.kept = [];
    this.inFlight = [];
    return items;
  }

  private get floor(): number {
    return this.inFlight[0]?.seq ?? this.nextSeq;
  }
}

function hasBit(bits: Uint8Array | undefined, index: number): boolean {
  return index >= 0 && ((bits?.[index >> 3] ?? 0) & (1 << (index & 7))) !== 0;
}
