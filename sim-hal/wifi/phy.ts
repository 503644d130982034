import type { Random } from '../../hal/random.js';
import type { ChannelModel } from '../channel-model.js';
import { meanErrors, powerRatio, SENSITIVITY_OVER_NOISE_DB } from './ofdm.js';
import type { Rate } from './ofdm.js';

/** A radio needs this long to notice a preamble. */
export const DETECTION_MS = 0.004;
/** Energy whose preamble was missed keeps a radio waiting only from this margin up: -82 dBm. */
const ENERGY_MARGIN_DB = 6;

/** A frame on the air. */
export interface Transmission {
  readonly rate: Rate;
  readonly endMs: number;
}

/** Its power is in units of the receiver's noise. */
interface Signal {
  readonly power: number;
  readonly endMs: number;
}

/**
 * A half-duplex OFDM radio. It locks on to a frame whose preamble it detects, and stays with that
 * frame however strong a later one is. All other signals are added to the noise.
 */
export class Phy {
  /** The margin over the sensitivity of the frame that it last locked on to. */
  marginDb = 0;
  private locked?: Transmission;
  private lockedPower = 0;
  private errors = 0;
  private errorsCountedToMs = 0;
  private detectingUntilMs = 0;
  private sendingUntilMs = 0;
  private energyUntilMs = 0;
  /** What is on the air here, the last to end first. There is at most one for each other radio. */
  private readonly signals: Signal[] = [];
  private totalPower = 0;
  private readonly busyPower: number;
  private readonly preambleSinr: number;

  /** A `senseMarginDb` below 0 makes the radio wait even for frames that it cannot detect. */
  constructor(
    private readonly model: ChannelModel,
    private readonly random: Random,
    senseMarginDb: number,
  ) {
    const busyMarginDb = senseMarginDb < 0 ? senseMarginDb : ENERGY_MARGIN_DB;
    this.busyPower = powerRatio(busyMarginDb + SENSITIVITY_OVER_NOISE_DB);
    this.preambleSinr = powerRatio(model.captureDb);
  }

  /** Carrier sense, as far as the signals so far tell. */
  get busyUntilMs(): number {
    return Math.max(this.sendingUntilMs, this.energyUntilMs, this.receivingUntilMs);
  }

  get receivingUntilMs(): number {
    return this.locked?.endMs ?? 0;
  }

  /** Whatever it was receiving is lost. */
  transmit({ endMs }: Transmission): void {
    this.sendingUntilMs = endMs;
    this.locked = undefined;
  }

  /** A frame begins to arrive. True if the radio locks on to it, and `finish` must follow. */
  sense(frame: Transmission, marginDb: number, nowMs: number): boolean {
    const power = powerRatio(marginDb + SENSITIVITY_OVER_NOISE_DB);
    this.advance(nowMs);
    this.add({ power, endMs: frame.endMs });
    if (nowMs < this.sendingUntilMs) return false;
    if (nowMs >= this.detectingUntilMs) {
      if (this.locked) return false;
      this.detectingUntilMs = nowMs + DETECTION_MS;
      this.lockedPower = 0;
    }
    // Of frames that begin together, only the strongest has a chance.
    if (power > this.lockedPower) {
      this.locked = marginDb >= 0 ? frame : undefined;
      this.lockedPower = power;
      this.marginDb = marginDb;
      this.errors = 0;
      this.errorsCountedToMs = nowMs + this.model.preambleMs;
    }
    if (this.locked && this.sinr < this.preambleSinr) this.locked = undefined;
    return this.locked === frame;
  }

  /** Says at a frame's end what became of it. A `missed` frame was never followed to its end. */
  finish(frame: Transmission): 'intact' | 'damaged' | 'missed' {
    if (this.locked !== frame) return 'missed';
    this.advance(frame.endMs);
    this.locked = undefined;
    const isIntact = this.errors === 0 || this.random.fraction() < Math.exp(-this.errors);
    return isIntact ? 'intact' : 'damaged';
  }

  private get sinr(): number {
    return this.lockedPower / (1 + Math.max(0, this.totalPower - this.lockedPower));
  }

  private add(signal: Signal): void {
    const { signals } = this;
    let at = signals.length;
    for (; at > 0 && (signals[at - 1] as Signal).endMs < signal.endMs; at--)
      signals[at] = signals[at - 1] as Signal;
    signals[at] = signal;
    this.totalPower += signal.power;
    let lastingPower = 0;
    for (const { power, endMs } of signals) {
      lastingPower += power;
      if (lastingPower < this.busyPower) continue;
      this.energyUntilMs = endMs;
      return;
    }
  }

  /** Forgets the signals that have ended, and counts the errors of each stretch between their ends. */
  private advance(nowMs: number): void {
    const { signals } = this;
    while (signals.length > 0 && (signals[signals.length - 1] as Signal).endMs <= nowMs) {
      const { power, endMs } = signals.pop() as Signal;
      this.countErrors(endMs);
      this.totalPower = signals.length > 0 ? this.totalPower - power : 0;
    }
    this.countErrors(nowMs);
  }

  private countErrors(untilMs: number): void {
    if (!this.locked) return;
    const durationMs = Math.min(untilMs, this.locked.endMs) - this.errorsCountedToMs;
    if (durationMs <= 0) return;
    this.errors += meanErrors(this.locked.rate, this.sinr, durationMs);
    this.errorsCountedToMs = untilMs;
  }
}
