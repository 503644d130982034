import type { NeighborStatus, RadioStatus } from '../protocol/status.js';

/** Best first. */
export const GRADES = ['good', 'weak', 'failing'] as const;
export type LinkGrade = (typeof GRADES)[number];

/** A link that loses more than this is weak, whatever its signal. */
const WEAK_QUALITY = 0.8;

export interface GradedLink {
  readonly link: NeighborStatus;
  readonly grade: LinkGrade;
}

/** For each neighbour, the best of its links that are up. */
export function bestLinks(
  neighbors: readonly NeighborStatus[],
  radios: readonly RadioStatus[],
): GradedLink[] {
  const best = new Map<number, GradedLink>();
  for (const link of neighbors.filter(({ up }) => up)) {
    const [grade, rival] = [gradeOf(link, radios), best.get(link.id)];
    if (!rival || GRADES.indexOf(grade) < GRADES.indexOf(rival.grade))
      best.set(link.id, { link, grade });
  }
  return [...best.values()];
}

function gradeOf(link: NeighborStatus, radios: readonly RadioStatus[]): LinkGrade {
  if (link.trouble) return 'failing';
  const weakDbm = radios.find(({ name }) => name === link.radio)?.weakDbm ?? -Infinity;
  return link.quality < WEAK_QUALITY || (link.rssiDbm ?? Infinity) < weakDbm ? 'weak' : 'good';
}
