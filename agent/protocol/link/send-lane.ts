import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { MODULUS_16, unwrap, wrap } from '../../../codecs/sequence.js';

/** A message's distance from the oldest in flight has to fit one byte. */
const MAX_IN_FLIGHT = 250;
/** Past these limits the oldest spare copy goes. The neighbour has the packet, so none is lost. */
const MAX_KEPT = 4096;
const MAX_KEPT_MS = 60_000;

export interface Outgoing<T> {
  readonly item: T;
  readonly seq: number;
  readonly bytes: Uint8Array;
  sentAtMs: number;
  tries: number;
  received: boolean;
}

/**
 * The sending end of a numbered stream. A message is in flight until the neighbour has received
 * it, and is then kept until the neighbour has passed it on.
 */
export class SendLane<T> {
  inFlight: Outgoing<T>[] = [];
  bytesInFlight = 0;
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

  get isFull(): boolean {
    return this.inFlight.length >= MAX_IN_FLIGHT;
  }

  get isKeeping(): boolean {
    return this.kept.length > 0;
  }

  get oldestSentAtMs(): number {
    return (this.kept[0] ?? this.inFlight[0])?.sentAtMs ?? Infinity;
  }

  add(item: T, bytes: Uint8Array): Outgoing<T> {
    const outgoing = { item, seq: this.nextSeq++, bytes, sentAtMs: 0, tries: 0, received: false };
    this.inFlight.push(outgoing);
    this.bytesInFlight += bytes.length;
    return outgoing;
  }

  /** `behind` tells the neighbour what not to wait for, so that neither end needs a reset. */
  headerFor({ seq }: Outgoing<T>): MessageOf<'numbered'> {
    return {
      type: 'numbered',
      lane: this.lane,
      seq: wrap(seq, MODULUS_16),
      behind: seq - this.floor,
      opening: this.opening || undefined,
    };
  }

  /** Returns what this acknowledgement is the first to confirm. */
  acknowledge({ next: low, held, later }: MessageOf<'ack'>): Outgoing<T>[] {
    const next = unwrap(low, this.floor, MODULUS_16);
    if (next < this.floor || next > this.nextSeq) return [];
    const confirmed = this.inFlight.filter(
      ({ seq, received }) => !received && (seq < next || hasBit(later, seq - next - 1)),
    );
    for (const outgoing of confirmed) outgoing.received = true;
    if (confirmed.length > 0) this.opening = false;
    for (const outgoing of this.inFlight.splice(0, next - this.floor)) {
      this.kept.push(outgoing);
      this.bytesInFlight -= outgoing.bytes.length;
    }
    // The neighbour waits for this one. If it once had it, it has since forgotten the link.
    if (this.inFlight[0]) this.inFlight[0].received = false;
    this.discardWhile(({ seq }) => seq < next - held || this.kept.length > MAX_KEPT);
    return confirmed;
  }

  expire(nowMs: number): void {
    this.discardWhile(({ sentAtMs }) => nowMs - sentAtMs > MAX_KEPT_MS);
  }

  /** Gives up on this neighbour, and returns everything that it has not passed on. */
  reclaim(): T[] {
    const { items } = this;
    this.kept = [];
    this.inFlight = [];
    this.bytesInFlight = 0;
    return items;
  }

  private get floor(): number {
    return this.inFlight[0]?.seq ?? this.nextSeq;
  }

  private discardWhile(isSpare: (oldest: Outgoing<T>) => boolean): void {
    while (this.kept[0] && isSpare(this.kept[0])) this.kept.shift();
  }
}

function hasBit(bits: Uint8Array | undefined, index: number): boolean {
  return index >= 0 && ((bits?.[index >> 3] ?? 0) & (1 << (index & 7))) !== 0;
}
