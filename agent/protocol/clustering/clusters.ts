import type { Context } from '../context.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import type { Neighbor } from '../neighbors/neighbor.js';
import { Alarm } from '../support/alarm.js';
import { Signal } from '../support/signal.js';

const MAX_DEGREE_WEIGHT = 16;
const STILLNESS_WEIGHT = 4;
const STILL_MPS = 0.5;
/** Gathers the changes that come together into one decision. */
const SETTLE_MS = 20;

export interface ClusterSettings {
  /** How fit the node is to be a head. By default it follows its neighbours and its stillness. */
  readonly weight?: number;
  /** GDMAC's H: by how much a rival must outweigh a head to take its members. 2 by default. */
  readonly hysteresis?: number;
  /** GDMAC's K: how many heavier heads a head tolerates next to it. 0 by default. */
  readonly maxAdjacentHeads?: number;
}

export type ClusterRole = 'head' | 'gateway' | 'member';

export interface Candidate {
  readonly id: number;
  readonly weight: number;
  readonly head: number;
}

/** Ties in weight go to the lower id. */
export function heaviestFirst(a: Candidate, b: Candidate): number {
  return b.weight - a.weight || a.id - b.id;
}

function candidatesAmong(neighbors: readonly Neighbor[]): Candidate[] {
  return neighbors
    .flatMap(({ id, advertised, leaving }) =>
      advertised && !leaving ? [{ id, weight: advertised.weight, head: advertised.head }] : [],
    )
    .sort(heaviestFirst);
}

/**
 * GDMAC clustering. Its announcements are state in the beacons and not messages of their own, so a
 * lost one is made good by the next.
 */
export class Clusters {
  head: number;
  readonly changed = new Signal();

  constructor(
    private readonly context: Context,
    private readonly neighbors: NeighborTable,
    private readonly settings: ClusterSettings,
  ) {
    this.head = context.id;
    const alarm = new Alarm(context.clock, () => this.reconsider());
    neighbors.changed.on(() => alarm.within(SETTLE_MS));
  }

  get weight(): number {
    const fix = this.context.position?.fix();
    const still = !fix || Math.hypot(fix.eastMps, fix.northMps) < STILL_MPS;
    const degree = Math.min(MAX_DEGREE_WEIGHT, this.neighbors.up.length);
    return this.settings.weight ?? degree + (still ? STILLNESS_WEIGHT : 0);
  }

  /** Heads and gateways are the backbone, which touches every node. */
  get role(): ClusterRole {
    if (this.head === this.context.id) return 'head';
    const bordersAnother = this.neighbors.up.some((peer) => peer.advertised?.head !== this.head);
    return bordersAnother ? 'gateway' : 'member';
  }

  /** The neighbours that are staying, heaviest first. */
  get candidates(): Candidate[] {
    return candidatesAmong(this.neighbors.up);
  }

  private reconsider(): void {
    const head = this.choose();
    if (head === this.head) return;
    this.head = head;
    this.context.events.emit({ type: 'cluster', head });
    this.changed.emit();
  }

  private choose(): number {
    const { hysteresis = 2, maxAdjacentHeads = 0 } = this.settings;
    const self = { id: this.context.id, weight: this.weight, head: this.head };
    const heads = candidatesAmong(
      this.neighbors.up.filter(({ id, advertised }) => advertised?.head === id),
    );
    const heavier = heads.filter((head) => heaviestFirst(head, self) < 0);
    const best = heavier[0] ?? self;
    if (this.head === self.id) return heavier.length > maxAdjacentHeads ? best.id : self.id;
    const current = heads.find(({ id }) => id === this.head);
    return current && best.weight <= current.weight + hysteresis ? current.id : best.id;
  }
}
