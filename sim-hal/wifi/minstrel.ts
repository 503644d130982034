// Minstrel rate control, with the figures that ns-3 uses.
import type { Random } from '../../hal/random.js';
import type { ChannelModel } from '../channel-model.js';
import { ofdmAirtimeMs, ratesUpTo } from './ofdm.js';
import type { Rate } from './ofdm.js';

const UPDATE_MS = 100;
/** The weight of the latest interval in a rate's chance of success. */
const SMOOTHING = 0.25;
const SAMPLED_SHARE = 0.1;
/** Rates are compared by the airtime of a frame of this length. */
const TYPICAL_BYTES = 1200;
/** A rate gets as many tries as fit in this time, and two at least. */
const STAGE_MS = 6;
const STAGE_TRIES = { least: 2, most: 10 };
const ASSUMED_WINDOW_SLOTS = 32;
const ASSUMED_ACK_MS = 0.044;
/** Little is left to learn about a rate whose chance lies outside these, so it is tried less. */
const HOPELESS = 0.1;
const RELIABLE = 0.95;
const SETTLED_SAMPLES_PER_UPDATE = 4;
/** A slower rate is sampled only as a fallback, unless it has gone unused for this many updates. */
const STALE_UPDATES = 20;

class RateRecord {
  readonly airtimeMs: number;
  /** Its share of a retry chain. */
  tries: number;
  chance = 0;
  attempts = 0;
  successes = 0;
  samplesLeft = Infinity;
  unusedUpdates = 0;
  private hasWorked = false;
  private readonly mostTries: number;

  constructor(
    readonly rate: Rate,
    model: ChannelModel,
  ) {
    this.airtimeMs = ofdmAirtimeMs(model, TYPICAL_BYTES, rate);
    const tryMs = this.airtimeMs + model.sifsMs + ASSUMED_ACK_MS;
    const stageMs = (retries: number): number =>
      (retries + 1) * tryMs + (ASSUMED_WINDOW_SLOTS / 2) * (2 ** retries - 1) * model.slotMs;
    let tries = STAGE_TRIES.least;
    while (tries < STAGE_TRIES.most && stageMs(tries + 1) <= STAGE_MS) tries++;
    this.tries = this.mostTries = tries;
  }

  get framesPerMs(): number {
    return this.chance / this.airtimeMs;
  }

  update(): void {
    this.unusedUpdates = this.attempts > 0 ? 0 : this.unusedUpdates + 1;
    if (this.attempts > 0)
      this.chance +=
        (this.hasWorked ? SMOOTHING : 1) * (this.successes / this.attempts - this.chance);
    this.hasWorked ||= this.successes > 0;
    this.attempts = this.successes = 0;
    const isSettled = this.chance < HOPELESS || this.chance > RELIABLE;
    this.tries = isSettled ? STAGE_TRIES.least : this.mostTries;
    this.samplesLeft = isSettled ? SETTLED_SAMPLES_PER_UPDATE : Infinity;
  }
}

/**
 * Chooses the rate of each try to one station. A frame works down a chain of four rates: the one
 * with the best throughput, the second best, the most reliable, and the slowest. One frame in ten
 * has a sampled rate in place of the second best.
 */
export class Minstrel {
  private readonly records: RateRecord[];
  private readonly slowest: RateRecord;
  private best: RateRecord;
  private secondBest: RateRecord;
  private mostReliable: RateRecord;
  private first: RateRecord;
  private second: RateRecord;
  private sample?: RateRecord;
  private unsampled: RateRecord[] = [];
  private samplesOwed = 0;
  private failures = 0;
  private updateAtMs: number;

  constructor(
    model: ChannelModel,
    private readonly random: Random,
    nowMs: number,
  ) {
    this.records = ratesUpTo(model.bitrateBps).map((rate) => new RateRecord(rate, model));
    this.slowest = this.records[0] as RateRecord;
    this.best = this.secondBest = this.mostReliable = this.first = this.second = this.slowest;
    this.updateAtMs = nowMs + UPDATE_MS;
  }

  /** The rate for the next try. */
  get rate(): Rate {
    return this.current.rate;
  }

  succeeded(nowMs: number): void {
    const { current } = this;
    current.attempts++;
    current.successes++;
    this.nextFrame(nowMs);
  }

  /** False when the chain is used up, and the frame must be dropped. */
  failed(nowMs: number): boolean {
    const { first, second, mostReliable, slowest } = this;
    this.current.attempts++;
    if (++this.failures < first.tries + second.tries + mostReliable.tries + slowest.tries)
      return true;
    this.nextFrame(nowMs);
    return false;
  }

  private get current(): RateRecord {
    const { first, second, mostReliable, failures } = this;
    if (failures < first.tries) return first;
    // As in ns-3, the second rate takes one try from the last.
    if (failures <= first.tries + second.tries) return second;
    return failures <= first.tries + second.tries + mostReliable.tries
      ? mostReliable
      : this.slowest;
  }

  private nextFrame(nowMs: number): void {
    const { sample, first } = this;
    const wasSampled = !!sample && (sample === first || this.failures >= first.tries);
    // The debt is bounded, or a link that worsens would pay it in one burst of samples.
    this.samplesOwed = Math.min(
      2 * this.records.length,
      this.samplesOwed + SAMPLED_SHARE - Number(wasSampled),
    );
    this.failures = 0;
    if (nowMs >= this.updateAtMs) this.update(nowMs);
    [this.first, this.second, this.sample] = [this.best, this.secondBest, undefined];
    if (this.samplesOwed >= 0) this.addSample();
  }

  private addSample(): void {
    if (this.unsampled.length === 0) this.unsampled = [...this.records];
    const at = Math.floor(this.random.fraction() * this.unsampled.length);
    const sample = this.unsampled.splice(at, 1)[0] as RateRecord;
    if (sample.airtimeMs > this.best.airtimeMs && sample.unusedUpdates < STALE_UPDATES) {
      this.second = this.sample = sample;
    } else if (sample.samplesLeft > 0) {
      sample.samplesLeft--;
      [this.first, this.second, this.sample] = [sample, this.best, sample];
    }
  }

  private update(nowMs: number): void {
    const { records, slowest } = this;
    this.updateAtMs = nowMs + UPDATE_MS;
    for (const record of records) record.update();
    const faster = (a: RateRecord, b: RateRecord): RateRecord =>
      b.framesPerMs > a.framesPerMs ? b : a;
    this.best = records.reduce(faster);
    const others = records.filter((record) => record !== this.best && record.chance > 0);
    this.secondBest = others.length > 0 ? others.reduce(faster) : slowest;
    this.mostReliable = records.reduce((chosen, record) => {
      const isGoodEnough = record.chance >= RELIABLE && record.framesPerMs >= chosen.framesPerMs;
      return isGoodEnough || record.chance >= chosen.chance ? record : chosen;
    });
  }
}
