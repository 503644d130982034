import type { Random } from '../hal/random.js';
import type { ChannelModel, Obstacle } from './channel-model.js';
import type { Point } from './movement.js';

/** Shadowing is new after the two ends have moved this far. */
const DECORRELATION_M = 20;
/** The power of the direct ray over that of all reflections. */
const RICIAN_K = 4;
/** What fading can add, at odds of some thousands to one. */
const FADING_HEADROOM_DB = { none: 0, rician: 9, rayleigh: 9, nakagami: 6 };

export interface Placed extends Point {
  readonly id: number;
}

interface Shadow {
  db: number;
  atMs: number;
  a: Point;
  b: Point;
}

/** A draw from the standard normal distribution. */
export function gaussian(random: Random): number {
  return (
    Math.sqrt(-2 * Math.log(1 - random.fraction())) * Math.cos(2 * Math.PI * random.fraction())
  );
}

/** How strong one radio is at another, as a margin in dB over the receiver's sensitivity. */
export class Propagation {
  private readonly lossAtRangeDb: number;
  /** One for each pair, as a path is shadowed the same both ways. */
  private readonly shadows = new Map<number, Shadow>();

  constructor(
    private readonly model: ChannelModel,
    private readonly random: Random,
  ) {
    this.lossAtRangeDb = this.lossDb(model.rangeM);
  }

  meanMarginDb(distanceM: number): number {
    return this.lossAtRangeDb - this.lossDb(distanceM);
  }

  /** Beyond this distance, even a lucky frame stays under the margin. */
  reachM(marginDb: number): number {
    const { shadowingDb, fading, rangeM } = this.model;
    const floorDb = marginDb - 3.5 * shadowingDb - FADING_HEADROOM_DB[fading];
    let reachM = rangeM / 2;
    while (this.meanMarginDb(reachM) >= floorDb) reachM *= 1.02;
    return reachM;
  }

  isBlocked(from: Point, to: Point): boolean {
    for (const obstacle of this.model.obstacles) if (crosses(obstacle, from, to)) return true;
    return false;
  }

  /** Every frame arrives with the mean margin. */
  get isSteady(): boolean {
    return this.model.shadowingDb === 0 && this.model.fading === 'none';
  }

  /** By how much one frame is stronger than the mean. */
  variationDb(from: Placed, to: Placed, nowMs: number): number {
    const { shadowingDb, fading } = this.model;
    const isInOrder = from.id < to.id;
    const shadowDb =
      shadowingDb > 0 ? this.shadowDb(isInOrder ? from : to, isInOrder ? to : from, nowMs) : 0;
    if (fading === 'nakagami') return shadowDb + this.nakagamiDb();
    return shadowDb + (fading === 'none' ? 0 : this.fadeDb(fading === 'rician' ? RICIAN_K : 0));
  }

  /** Up to a constant, which the range takes care of. */
  private lossDb(distanceM: number): number {
    const { pathLoss, pathLossExponent, crossoverM } = this.model;
    const metres = Math.max(1, distanceM);
    if (pathLoss === 'logDistance') return 10 * pathLossExponent * Math.log10(metres);
    const isReflected = pathLoss === 'twoRay' && metres > crossoverM;
    return 20 * Math.log10(isReflected ? (metres * metres) / crossoverM : metres);
  }

  /** Log-normal, and correlated with its past as in Gudmundson's model. */
  private shadowDb(a: Placed, b: Placed, nowMs: number): number {
    const key = a.id * 0x10000 + b.id;
    const last = this.shadows.get(key);
    const movedM = last
      ? Math.hypot(a.x - last.a.x, a.y - last.a.y) + Math.hypot(b.x - last.b.x, b.y - last.b.y)
      : Infinity;
    const kept = Math.exp(
      -movedM / DECORRELATION_M -
        (nowMs - (last?.atMs ?? 0)) / (1000 * this.model.shadowDriftS || Infinity),
    );
    const db =
      kept * (last?.db ?? 0) +
      Math.sqrt(1 - kept * kept) * this.model.shadowingDb * gaussian(this.random);
    this.shadows.set(key, { db, atMs: nowMs, a: { x: a.x, y: a.y }, b: { x: b.x, y: b.y } });
    return db;
  }

  /** With m = 3, the power is the mean of three exponential draws. */
  private nakagamiDb(): number {
    const { random } = this;
    const product = (1 - random.fraction()) * (1 - random.fraction()) * (1 - random.fraction());
    return 10 * Math.log10(-Math.log(product) / 3);
  }

  /** A direct ray plus scattered ones, with a mean power of 1. */
  private fadeDb(k: number): number {
    const scatter = Math.sqrt(1 / (2 * (k + 1)));
    const inPhase = Math.sqrt(k / (k + 1)) + scatter * gaussian(this.random);
    return 20 * Math.log10(Math.hypot(inPhase, scatter * gaussian(this.random)));
  }
}

function crosses({ from, to }: Obstacle, a: Point, b: Point): boolean {
  const side = (p: Point, q: Point, r: Point): number =>
    Math.sign((q.x - p.x) * (r.y - p.y) - (q.y - p.y) * (r.x - p.x));
  return side(from, to, a) !== side(from, to, b) && side(a, b, from) !== side(a, b, to);
}
