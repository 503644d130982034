import { exponential, pick } from '../../../sim-hal/mobility/draws.js';
import type { SeededRandom } from '../../../sim-hal/seeded-random.js';
import type { FaultSpec } from '../scenario/schema.js';
import type { Hosts } from './hosts.js';
import { Interference } from './interference.js';
import type { Mend } from './interference.js';
import { inRange } from './world.js';
import type { Medium } from './world.js';

type FaultOf<Type> = Extract<FaultSpec, { type: Type }>;

/** Brings a scenario's faults about, and mends them. Faults may overlap. */
export class Faults {
  private readonly interference = new Interference();
  /** How many faults keep each node down. */
  private readonly outages = new Map<number, number>();

  constructor(
    private readonly hosts: Hosts,
    private readonly media: readonly Medium[],
    private readonly durationS: number,
  ) {}

  schedule(fault: FaultSpec, random: SeededRandom): void {
    const { clock } = this.hosts;
    const { forS } = fault;
    for (const atS of timesOf(fault, this.durationS, random)) {
      clock.after(1000 * atS, () => {
        const mends = this.strike(fault, random);
        if (forS !== undefined) clock.after(1000 * forS, () => mends.forEach((mend) => mend()));
      });
    }
  }

  private strike(fault: FaultSpec, random: SeededRandom): Mend[] {
    if (fault.type === 'crash') return this.victims(fault, random).map((id) => this.crash(id));
    const media = this.media.filter(
      ({ channel }) => (fault.radio ?? channel.model.name) === channel.model.name,
    );
    if ('chance' in fault)
      return media.map(({ channel }) =>
        this.interference.impair(channel, fault.type, fault.chance),
      );
    const blocks =
      fault.type === 'partition' ? this.partition(fault, random) : this.cut(fault, media, random);
    return media.map(({ channel }) => this.interference.block(channel, blocks));
  }

  /** At a set time all the nodes named crash; at random times one of them does. */
  private victims({ nodes, everyS }: FaultOf<'crash'>, random: SeededRandom): readonly number[] {
    if (nodes && everyS === undefined) return nodes;
    const candidates = nodes ?? this.hosts.ids;
    const running = candidates.filter((id) => this.hosts.isRunning(id));
    return [pick(random, running.length > 0 ? running : candidates)];
  }

  private crash(id: number): Mend {
    const count = (change: number): number => {
      const outages = (this.outages.get(id) ?? 0) + change;
      this.outages.set(id, outages);
      return outages;
    };
    if (count(1) === 1) this.hosts.crash(id);
    return () => void (count(-1) === 0 && this.hosts.restart(id));
  }

  private partition(
    { nodes }: FaultOf<'partition'>,
    random: SeededRandom,
  ): (from: number, to: number) => boolean {
    const side = new Set(nodes ?? this.halfOfMap(random));
    return (from, to) => side.has(from) !== side.has(to);
  }

  /** The nodes on one side of a line across the map, in a random direction. */
  private halfOfMap(random: SeededRandom): number[] {
    const angle = 2 * Math.PI * random.fraction();
    const along = (id: number): number => {
      const { x, y } = this.hosts.positionOf(id);
      return x * Math.cos(angle) + y * Math.sin(angle);
    };
    const ids = this.hosts.ids.sort((a, b) => along(a) - along(b));
    return ids.slice(0, ids.length >> 1);
  }

  /** An end that is not named is drawn, so that the cut falls on a link that exists. */
  private cut(
    fault: FaultOf<'cut' | 'oneWay'>,
    media: readonly Medium[],
    random: SeededRandom,
  ): (from: number, to: number) => boolean {
    const near = (id: number): number => {
      const others = media.flatMap((medium) =>
        inRange(id, medium, (one) => this.hosts.positionOf(one)),
      );
      // Drawn even with nobody in range, so that later draws do not depend on it.
      return pick(random, others.length > 0 ? others : [id]);
    };
    const a = fault.from ?? (fault.to ? near(fault.to) : pick(random, this.hosts.ids));
    const b = fault.to ?? near(a);
    return (from, to) =>
      (from === a && to === b) || (fault.type === 'cut' && from === b && to === a);
  }
}

function timesOf(fault: FaultSpec, durationS: number, random: SeededRandom): number[] {
  const { atS = 0, everyS, untilS = durationS } = fault;
  if (everyS === undefined) return [atS];
  const [times, endS] = [[] as number[], Math.min(untilS, durationS)];
  const gapS = (): number => (fault.regular ? everyS : exponential(random, everyS));
  for (let nextS = atS + gapS(); nextS < endS; nextS += gapS()) times.push(nextS);
  return times;
}
