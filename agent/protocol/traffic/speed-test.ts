import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Clock } from '../../../hal/clock.js';
import { Alarm } from '../support/alarm.js';
import { clamp, rounded } from '../support/numbers.js';

/** The test keeps a queue of this length at the bottleneck. It is below that at which CoDel drops. */
const QUEUE_MS = 15;
/** On a slow link, the queue is this many packets instead. */
const MIN_WINDOW = 4;
const MAX_WINDOW = 4096;
const QUERIES_A_WINDOW = 4;
/** The idle round trip is taken from this many answers, or from those that come within the time. */
const IDLE = { answers: 6, ms: 1000 };
const MIN_TIMEOUT_MS = 200;
/** What a load's own fields take of its packet. */
const LOAD_HEADER_BYTES = 9;
/** Round trips past this many are not kept. */
const MAX_SAMPLES = 100_000;

export interface SpeedLimits {
  readonly durationMs: number;
  /** How long to wait for the first answer, and for the last. */
  readonly timeoutMs: number;
  readonly maxKbps: number;
}

/** A way to the other node. */
export interface Carrier {
  readonly packetBytes: number;
  readonly path: readonly number[];
  readonly radios: readonly string[];
  send(messages: readonly Uint8Array[]): void;
  close(): void;
}

export interface SpeedResult {
  /** Payload, as the other node received it. */
  readonly throughputKbps: number;
  readonly sent: number;
  readonly received: number;
  readonly packetBytes: number;
  /** Medians of the round trip before the load and under it. */
  readonly idleRttMs: number;
  readonly loadedRttMs?: number;
  /** The other node stopped answering, so some packets that count as lost may have arrived. */
  readonly isCutShort: boolean;
  readonly path: readonly number[];
  readonly radios: readonly string[];
}

interface Query {
  readonly atMs: number;
  /** The loads that had been sent when it was, and those that were known to have arrived. */
  readonly sent: number;
  readonly received: number;
}

/**
 * The sending end of one test. It measures the idle round trip, then keeps the bottleneck just
 * full, and then asks for the final count. It never sends more than a window ahead of the answers.
 */
export class SpeedTest {
  private phase: 'idle' | 'loading' | 'counting' | 'over' = 'idle';
  private phaseStartMs: number;
  private readonly queries = new Map<number, Query>();
  private readonly rttsMs = { idle: [] as number[], loaded: [] as number[] };
  private readonly deadline: Alarm;
  private readonly silence: Alarm;
  private readonly pace: Alarm;
  private nextQuery = 0;
  private load: Uint8Array = new Uint8Array();
  private sent = 0;
  /** How many loads had been sent at the newest query, and at the newest that was answered. */
  private asked = 0;
  private settled = 0;
  private count = { loads: 0, spanUs: 0 };
  private window = MIN_WINDOW;
  private isStarting = true;
  private leastRttMs = Infinity;
  private lastRttMs: number;

  constructor(
    private readonly clock: Clock,
    readonly id: number,
    private readonly carrier: Carrier,
    private readonly limits: SpeedLimits,
    /** Hears no result if the other node never answered. */
    private readonly done: (result?: SpeedResult) => void,
  ) {
    this.phaseStartMs = clock.nowMs();
    this.lastRttMs = limits.timeoutMs / 16;
    this.deadline = new Alarm(clock, () => this.endPhase());
    this.silence = new Alarm(clock, () => this.ask());
    this.pace = new Alarm(clock, () => this.pump());
    this.deadline.set(limits.timeoutMs);
    this.ask();
  }

  receive(answer: MessageOf<'speedAnswer'>): void {
    const query = this.queries.get(answer.query);
    if (!query) return;
    for (const older of this.queries.keys()) if (older <= answer.query) this.queries.delete(older);
    const rttMs = (this.lastRttMs = this.clock.nowMs() - query.atMs);
    this.leastRttMs = Math.min(this.leastRttMs, rttMs);
    this.count = answer;
    this.settled = query.sent;
    if (this.phase === 'idle') {
      // The first answer may have waited for a path to be found.
      if (this.rttsMs.idle.push(rttMs) === 1) this.deadline.set(Math.max(IDLE.ms, 2 * rttMs));
      return this.rttsMs.idle.length < IDLE.answers ? this.ask() : this.endPhase();
    }
    if (this.phase === 'counting' && this.settled === this.sent) return this.finish();
    if (this.rttsMs.loaded.length < MAX_SAMPLES) this.rttsMs.loaded.push(rttMs);
    this.adjustWindow(answer.loads - query.received, rttMs);
    this.pump();
  }

  /** Ends the test at once. */
  finish(): void {
    if (this.phase === 'over') return;
    this.phase = 'over';
    for (const alarm of [this.deadline, this.silence, this.pace]) alarm.clear();
    this.queries.clear();
    const result = this.rttsMs.idle.length > 0 ? this.result : undefined;
    this.carrier.close();
    this.done(result);
  }

  private get result(): SpeedResult {
    const { loads, spanUs } = this.count;
    const { idle, loaded } = this.rttsMs;
    const packetBytes = this.load.length;
    return {
      throughputKbps: spanUs && rounded((8000 * (loads - 1) * packetBytes) / spanUs, 2),
      sent: this.sent,
      received: loads,
      packetBytes,
      idleRttMs: medianOf(idle.length > 1 ? idle.slice(1) : idle) ?? 0,
      loadedRttMs: medianOf(loaded),
      isCutShort: this.settled < this.sent,
      path: this.carrier.path,
      radios: this.carrier.radios,
    };
  }

  private endPhase(): void {
    this.phaseStartMs = this.clock.nowMs();
    if (this.phase === 'idle' && this.rttsMs.idle.length > 0) {
      const padding = new Uint8Array(this.carrier.packetBytes - LOAD_HEADER_BYTES);
      this.load = encodeMessage({ type: 'speedLoad', test: this.id, padding });
      this.phase = 'loading';
      this.deadline.set(this.limits.durationMs);
      this.pump();
    } else if (this.phase === 'loading') {
      this.phase = 'counting';
      this.deadline.set(this.limits.timeoutMs);
      this.ask();
    } else {
      this.finish();
    }
  }

  /** Aims at what the path delivers in its least round trip, and a short queue on top. */
  private adjustWindow(delivered: number, rttMs: number): void {
    const { leastRttMs } = this;
    this.isStarting &&= rttMs < leastRttMs + QUEUE_MS;
    const queueMs = this.isStarting ? Math.max(QUEUE_MS, leastRttMs) : QUEUE_MS;
    const target = (delivered * (leastRttMs + queueMs)) / Math.max(rttMs, 1) + MIN_WINDOW;
    const step = (target - this.window) / (this.isStarting ? 1 : QUERIES_A_WINDOW);
    this.window = clamp(this.window + Math.min(step, this.window), MIN_WINDOW, MAX_WINDOW);
  }

  private pump(): void {
    const packetMs = (8 * this.load.length) / this.limits.maxKbps;
    while (this.phase === 'loading' && this.sent - this.settled < this.window) {
      const earlyMs = this.phaseStartMs + this.sent * packetMs - this.clock.nowMs();
      if (earlyMs > 0) return this.pace.set(earlyMs);
      this.sent++;
      const isDue = this.sent - this.asked >= Math.max(2, this.window / QUERIES_A_WINDOW);
      if (isDue) this.ask(this.load);
      else this.carrier.send([this.load]);
    }
  }

  /** A query rides on a load where there is one. It is repeated when no answer comes. */
  private ask(...loads: Uint8Array[]): void {
    const query = this.nextQuery++;
    this.queries.set(query, {
      atMs: this.clock.nowMs(),
      sent: this.sent,
      received: this.count.loads,
    });
    this.asked = this.sent;
    this.silence.set(Math.max(MIN_TIMEOUT_MS, 2 * this.lastRttMs));
    this.carrier.send([...loads, encodeMessage({ type: 'speedQuery', test: this.id, query })]);
  }
}

function medianOf(values: readonly number[]): number | undefined {
  const middle = values.toSorted((a, b) => a - b)[values.length >> 1];
  return middle && rounded(middle, 2);
}
