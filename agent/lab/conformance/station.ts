import { ok } from 'node:assert';
import { sameBytes } from '../../../codecs/bytes.js';
import type { RadioAddress } from '../../../hal/radio.js';
import type { RadioDriver } from '../../../radios/device.js';
import type { DriverPair } from './pair.js';

const STEP_MS = 20;
const COARSEST_MS = 1000;
/** No mesh frame, nor any piece of one, is shorter. */
export const SHORTEST_FRAME_BYTES = 6;

export interface Arrival {
  readonly bytes: Uint8Array;
  readonly from: RadioAddress;
  readonly rssiDbm?: number;
}

/** One radio of a pair under test, and all that it has told its listener. */
export class Station {
  readonly arrivals: Arrival[] = [];
  readonly problems: string[] = [];
  problem?: string;
  drops = 0;
  private serial = 0;

  constructor(
    readonly radio: RadioDriver,
    private readonly pair: DriverPair,
  ) {
    radio.listen({
      frame: (bytes, from, rssiDbm) =>
        this.arrivals.push({
          bytes: radio.sharesNoBytes ? Buffer.from(bytes) : bytes,
          from,
          rssiDbm,
        }),
      fault: (problem) => (this.problem = problem) && this.problems.push(problem),
      dropped: () => this.drops++,
    });
  }

  /** What a frame takes by the radio's own account. */
  frameMs(bytes: number): number {
    const { bitrateBps, broadcastBitrateBps = bitrateBps, frameOverheadMs = 0 } = this.radio.traits;
    return 2 * frameOverheadMs + (8000 * bytes) / broadcastBitrateBps;
  }

  /** Unlike any that this station has made before. */
  newFrame(bytes = SHORTEST_FRAME_BYTES): Uint8Array {
    const frame = Buffer.alloc(bytes, 0x5a);
    frame.writeUInt32BE(++this.serial);
    return frame;
  }

  copiesOf(frame: Uint8Array): Arrival[] {
    return this.arrivals.filter(({ bytes }) => sameBytes(bytes, frame));
  }

  /** False if the time ran out first. */
  async until(isDone: () => boolean, limitMs: number): Promise<boolean> {
    const stepMs = Math.max(STEP_MS, limitMs / 2000);
    for (let ms = 0; !isDone() && ms < limitMs; ms += stepMs) await this.pair.wait(stepMs);
    return isDone();
  }

  /** Sends one frame, which must arrive. */
  async deliver(frame: Uint8Array, other: Station, to?: RadioAddress): Promise<Arrival> {
    const hex = Buffer.from(frame.subarray(0, 16)).toString('hex');
    const what = `a frame of ${frame.length} bytes (${hex})`;
    ok(this.radio.send(frame, to, 'data'), `${what} was refused`);
    await this.until(() => other.copiesOf(frame).length > 0, 5000 + 4 * this.frameMs(frame.length));
    const [arrival] = other.copiesOf(frame);
    ok(arrival, `${what} did not arrive whole`);
    return arrival;
  }

  /** Keeps sending until a frame arrives, and says how long after the start that one was sent. */
  async msUntilHeardBy(other: Station, limitMs: number): Promise<number> {
    const crossingMs = 200 + 2 * this.frameMs(SHORTEST_FRAME_BYTES);
    // The gap is the resolution of the answer, so a slow radio is tried as often as it can send.
    const gapMs = Math.max(
      Math.min(crossingMs, COARSEST_MS),
      this.frameMs(SHORTEST_FRAME_BYTES) / 2,
    );
    const sent: Uint8Array[] = [];
    const firstHeard = (): number => sent.findIndex((frame) => other.copiesOf(frame).length > 0);
    while (firstHeard() < 0 && sent.length * gapMs < limitMs) {
      const frame = this.newFrame();
      sent.push(frame);
      this.radio.send(frame, undefined, 'control');
      await this.until(() => firstHeard() >= 0, gapMs);
    }
    const waitedMs = (sent.length - 1) * gapMs;
    const wasHeard = firstHeard() >= 0;
    // The stragglers must be off the air before the other end may speak.
    await this.pair.wait(2 * crossingMs);
    return wasHeard ? waitedMs : Infinity;
  }
}
