import { turnDeg } from '../../codecs/geo.js';
import type { Clock } from '../../hal/clock.js';
import type { Direction, Rotator } from '../../hal/rotator.js';

export interface SlewingOptions {
  /** 6 by default. */
  readonly degPerS?: number;
  /** Without end stops it is a gimbal on a slip ring, which always turns the short way. */
  readonly travel?: Rotator['travel'];
  readonly start?: Direction;
}

/** Two motors, each of which runs at one speed until it has arrived. */
export class SlewingRotator implements Rotator {
  readonly travel?: Rotator['travel'];
  private degPerS: number;
  private from: Direction;
  private to: Direction;
  private sinceMs = 0;

  constructor(
    private readonly clock: Clock,
    { degPerS = 6, travel, start = { azimuthDeg: 0, elevationDeg: 0 } }: SlewingOptions = {},
  ) {
    [this.degPerS, this.travel, this.from, this.to] = [degPerS, travel, start, start];
  }

  get direction(): Direction {
    const { from, to } = this;
    const deg = (this.degPerS * (this.clock.nowMs() - this.sinceMs)) / 1000;
    const along = (axis: keyof Direction): number =>
      Math.min(from[axis] + deg, Math.max(from[axis] - deg, to[axis]));
    return { azimuthDeg: along('azimuthDeg'), elevationDeg: along('elevationDeg') };
  }

  turnTo(target: Direction): void {
    this.setSpeed(this.degPerS);
    const { travel, from } = this;
    if (!travel) {
      const azimuthDeg = from.azimuthDeg + turnDeg(from.azimuthDeg, target.azimuthDeg);
      return void (this.to = { ...target, azimuthDeg });
    }
    const stopped = (axis: keyof Direction): number =>
      Math.min(travel.most[axis], Math.max(travel.least[axis], target[axis]));
    this.to = { azimuthDeg: stopped('azimuthDeg'), elevationDeg: stopped('elevationDeg') };
  }

  /** 0 jams it. */
  setSpeed(degPerS: number): void {
    [this.from, this.sinceMs, this.degPerS] = [this.direction, this.clock.nowMs(), degPerS];
  }
}
