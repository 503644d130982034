import type { Clock } from '../hal/clock.js';
import type { Movement } from './movement.js';

const EPOCH_MS = 1000;
/** A vehicle moves some decimetres in this time, which no link notices. */
const POSITION_LIFETIME_MS = 25;
const LEAST_SLACK_M = 10;

export interface Mover {
  readonly movement: Movement;
  x: number;
  y: number;
  placedAtMs: number;
}

/** Knows who may be near whom, so that a frame costs the same however large the world is. */
export class Vicinity<T extends Mover> {
  private readonly members = new Set<T>();
  private readonly cells = new Map<string, T[]>();
  private readonly nearby = new Map<T, T[]>();
  private cellM = 0;
  private validUntilMs = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly reachM: number,
  ) {}

  add(member: T): void {
    this.members.add(member);
    this.validUntilMs = -Infinity;
  }

  delete(member: T): void {
    this.members.delete(member);
    this.validUntilMs = -Infinity;
  }

  /** Brings a member's `x` and `y` up to date. */
  place(member: T, nowMs: number): void {
    if (nowMs - member.placedAtMs < POSITION_LIFETIME_MS) return;
    const { x, y } = member.movement(nowMs);
    member.x = x;
    member.y = y;
    member.placedAtMs = nowMs;
  }

  /** All others within reach, and a few more. */
  around(member: T): readonly T[] {
    const nowMs = this.clock.nowMs();
    if (nowMs >= this.validUntilMs) this.sortIntoCells(nowMs);
    let others = this.nearby.get(member);
    if (!others) this.nearby.set(member, (others = this.gather(member)));
    return others;
  }

  private sortIntoCells(nowMs: number): void {
    let travelM = LEAST_SLACK_M;
    for (const member of this.members) {
      this.place(member, nowMs);
      const [midway, last] = [
        member.movement(nowMs + EPOCH_MS / 2),
        member.movement(nowMs + EPOCH_MS),
      ];
      const legsM =
        Math.hypot(midway.x - member.x, midway.y - member.y) +
        Math.hypot(last.x - midway.x, last.y - midway.y);
      travelM = Math.max(travelM, legsM);
    }
    // Two members may come toward each other, and each is looked at some time into the epoch.
    this.cellM = this.reachM + 4 * travelM;
    this.validUntilMs = nowMs + EPOCH_MS;
    this.cells.clear();
    this.nearby.clear();
    for (const member of this.members) {
      const key = this.cellKey(member, 0, 0);
      const cell = this.cells.get(key);
      if (cell) cell.push(member);
      else this.cells.set(key, [member]);
    }
  }

  private gather(member: T): T[] {
    const others: T[] = [];
    for (let at = 0; at < 9; at++) {
      for (const other of this.cells.get(
        this.cellKey(member, (at % 3) - 1, Math.floor(at / 3) - 1),
      ) ?? []) {
        const isNear = (other.x - member.x) ** 2 + (other.y - member.y) ** 2 <= this.cellM ** 2;
        if (isNear && other !== member) others.push(other);
      }
    }
    return others;
  }

  private cellKey({ x, y }: T, east: number, north: number): string {
    return `${Math.floor(x / this.cellM) + east} ${Math.floor(y / this.cellM) + north}`;
  }
}
