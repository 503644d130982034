// Turns what the nodes say of themselves into one picture of the network.
import type { NeighborStatus, NodeStatus, RadioStatus } from '../../protocol/status.js';
import { rounded } from '../../protocol/support/numbers.js';
import type { Simulation } from '../simulation.js';
import { GRADES, ROLES } from './recording.js';
import type { Frame, LinkRow, NodeRow } from './recording.js';

/** A link that loses more than this is weak, whatever its signal. */
const WEAK_QUALITY = 0.8;

/** Undefined for a node that is dead. */
export type StatusOf = (id: number) => NodeStatus | undefined;

/** A node forgets a signal in seconds, and a slow radio's weak link would then pass for good. */
export class SignalMemory {
  private readonly lastDbm = new Map<string, number>();

  recall(from: number, link: NeighborStatus): NeighborStatus {
    const key = `${from} ${link.id} ${link.radio}`;
    if (link.rssiDbm === undefined) return { ...link, rssiDbm: this.lastDbm.get(key) };
    this.lastDbm.set(key, link.rssiDbm);
    return link;
  }
}

export function takeFrame(sim: Simulation, statusOf: StatusOf, memory: SignalMemory): Frame {
  const nodes = sim.ids.map((id): NodeRow => {
    const { x, y } = sim.positionOf(id);
    const { head = 0, role = 'member' } = statusOf(id)?.cluster ?? {};
    return [id, rounded(x, 1), rounded(y, 1), head, ROLES.indexOf(role)];
  });
  const links = new Map<string, LinkRow>();
  for (const id of sim.ids) {
    const neighbors = statusOf(id)?.neighbors.map((link) => memory.recall(id, link)) ?? [];
    for (const [peer, grade] of bestGrades(neighbors, statusOf(id)?.radios ?? [])) {
      if (!statusOf(peer)) continue;
      const [a, b] = id < peer ? [id, peer] : [peer, id];
      // Either end's doubt is enough to move a flow.
      links.set(`${a} ${b}`, [a, b, Math.max(grade, links.get(`${a} ${b}`)?.[2] ?? 0)]);
    }
  }
  return { atMs: sim.clock.nowMs(), nodes, links: [...links.values()] };
}

/** Long links go first, because they hide the most and are used the least. */
export function withShortestLinks(frame: Frame, count: number): Frame {
  const places = new Map(frame.nodes.map(([id, x, y]) => [id, { x, y }]));
  const measured = frame.links.map((link) => {
    const [a, b] = [places.get(link[0]), places.get(link[1])];
    return { link, lengthM: a && b ? Math.hypot(a.x - b.x, a.y - b.y) : Infinity };
  });
  measured.sort((a, b) => a.lengthM - b.lengthM);
  return { ...frame, links: measured.slice(0, count).map(({ link }) => link) };
}

/** For each neighbour, the grade of its best radio. */
function bestGrades(
  neighbors: readonly NeighborStatus[],
  radios: readonly RadioStatus[],
): Map<number, number> {
  const grades = new Map<number, number>();
  for (const link of neighbors.filter(({ up }) => up)) {
    const grade = GRADES.indexOf(gradeOf(link, radios));
    grades.set(link.id, Math.min(grade, grades.get(link.id) ?? grade));
  }
  return grades;
}

function gradeOf(link: NeighborStatus, radios: readonly RadioStatus[]): (typeof GRADES)[number] {
  if (link.trouble) return 'failing';
  const weakDbm = radios.find(({ name }) => name === link.radio)?.weakDbm ?? -Infinity;
  return link.quality < WEAK_QUALITY || (link.rssiDbm ?? Infinity) < weakDbm ? 'weak' : 'good';
}
