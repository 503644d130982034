import { concat } from '../../codecs/bytes.js';
import type { Modulation } from '../../codecs/lora.js';
import {
  RNODE_PACKET_BYTES,
  RNODE_QUEUE_BYTES,
  rnodeAirtimeMs,
  rnodeWaitMs,
} from '../../codecs/rnode.js';
import type { Timer } from '../../hal/clock.js';
import type { RadioBench } from './emulator.js';

const QUEUE_FRAMES = 200;
const [SEQUENCE, SPLIT] = [0xf0, 0x01];
const [SHORT_TERM_MS, LONG_TERM_MS] = [15_000, 3_600_000];
const LOCK_CHECK_MS = 1000;

/** The air side of RNode firmware while its radio is on: its queue, its caps and its split packets. */
export class RnodeModem {
  /** The firmware does nothing else meanwhile. */
  isTransmitting = false;
  private readonly queue: Uint8Array[] = [];
  private queuedBytes = 0;
  private sent: { atMs: number; airtimeMs: number }[] = [];
  private firstHalf?: Uint8Array;
  private timer?: Timer;

  constructor(
    private readonly bench: RadioBench,
    /** Caps are shares of the time, and 0 is none. */
    private readonly settings: () => Modulation & { shortTermCap: number; longTermCap: number },
    private readonly transmitted: () => void,
  ) {}

  get isFull(): boolean {
    return this.queue.length >= QUEUE_FRAMES || this.queuedBytes >= RNODE_QUEUE_BYTES;
  }

  /** A frame that does not fit is lost without a word, yet its start takes up the room that was left. */
  send(frame: Uint8Array): void {
    if (this.isFull) return;
    this.queuedBytes += frame.length;
    if (this.queuedBytes < RNODE_QUEUE_BYTES) this.queue.push(frame);
    if (!this.timer) this.takeTurn();
  }

  /** Returns a frame once it is whole. */
  receive(packet: Uint8Array): Uint8Array | undefined {
    const [header = 0] = packet;
    const { firstHalf } = this;
    this.firstHalf = undefined;
    if (!(header & SPLIT)) return packet.subarray(1);
    if (firstHalf?.[0] === header) return concat([firstHalf.subarray(1), packet.subarray(1)]);
    this.firstHalf = packet;
    return undefined;
  }

  stop(): void {
    this.timer?.cancel();
  }

  private get isCapped(): boolean {
    const { shortTermCap, longTermCap } = this.settings();
    const nowMs = this.bench.clock.nowMs();
    this.sent = this.sent.filter(({ atMs }) => nowMs - atMs < LONG_TERM_MS);
    const reaches = (cap: number, termMs: number): boolean =>
      cap > 0 &&
      this.sent.reduce(
        (sum, { atMs, airtimeMs }) => sum + (nowMs - atMs < termMs ? airtimeMs : 0),
        0,
      ) >=
        cap * termMs;
    return reaches(shortTermCap, SHORT_TERM_MS) || reaches(longTermCap, LONG_TERM_MS);
  }

  /** The channel does the listening, and does not tell when a frame leaves: we go by the mean wait. */
  private takeTurn(): void {
    const { clock } = this.bench;
    const [frame] = this.queue;
    this.timer = undefined;
    if (!frame) return void (this.queuedBytes = 0);
    if (this.isCapped) return void (this.timer = clock.after(LOCK_CHECK_MS, () => this.takeTurn()));
    const airtimeMs = rnodeAirtimeMs(this.settings(), frame.length);
    this.radiate(frame);
    this.sent.push({ atMs: clock.nowMs(), airtimeMs });
    this.timer = clock.after(rnodeWaitMs(this.settings()), () => {
      this.isTransmitting = true;
      this.timer = clock.after(airtimeMs, () => {
        this.isTransmitting = false;
        this.queue.shift();
        this.queuedBytes -= frame.length;
        this.takeTurn();
        this.transmitted();
      });
    });
  }

  private radiate(frame: Uint8Array): void {
    const { air, random } = this.bench;
    const sequence = Math.floor(256 * random.fraction()) & SEQUENCE;
    const header = Uint8Array.of(sequence | (frame.length > RNODE_PACKET_BYTES ? SPLIT : 0));
    for (let at = 0; at < frame.length; at += RNODE_PACKET_BYTES)
      air.send(concat([header, frame.subarray(at, at + RNODE_PACKET_BYTES)]), undefined, 'data');
  }
}
