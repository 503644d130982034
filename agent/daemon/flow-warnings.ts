import { FLOW_PROBLEMS } from '../protocol/traffic/flow-problems.js';
import type { FlowProblem } from '../protocol/traffic/flow-problems.js';
import type { FlowStatus } from '../protocol/status.js';

/** Each finishes a sentence that starts with the flow. */
const TEXTS: Record<FlowProblem, (flow: FlowStatus) => string> = {
  noPath: ({ queued }) =>
    `has no path, and ${queued} of its packets wait here; check that the far node is running and in reach of a radio that the flow may use`,
  standingQueue: ({ queuedMs = 0, radio }) =>
    `has a standing queue of ${(queuedMs / 1000).toFixed(1)} s on ${radio}; send less, or give what matters priority: high`,
  shedding: ({ radio }) =>
    `is shedding packets that are too many or too old${radio ? ` for ${radio}` : ''}; send less, or keep the flow off a slow radio with minPriority`,
  fallback: ({ radios = [] }) =>
    `is on a fallback link (its radios are ${[...new Set(radios)].filter(Boolean).join(', ')}), because no path does without one; check the other radios`,
  overgranted: ({ rateKbps, radio }) =>
    `has a grant of ${rateKbps} kbit/s, which ${radio} has been measured not to carry; lower rateKbps, or set minRateKbps so that it can adapt`,
  oneCopy: () =>
    'sends one copy and not two, because there is no second path that shares no link with the first; add a relay or a radio, and upgrade any that runs 0.1.0',
  oldNode: () =>
    'passes a node that runs 0.1.0, which ignores priority, maxAgeMs, holdMs and copies; upgrade that node',
};

/** One warning for each kind of problem, which names the first flow that has it. */
export function flowWarnings(flows: readonly FlowStatus[]): string[] {
  return FLOW_PROBLEMS.flatMap((problem) => {
    const [first, ...others] = flows.filter(({ problems }) => problems?.includes(problem));
    if (!first) return [];
    const more = others.length > 0 ? ` (and ${others.length} more)` : '';
    return `the flow from node ${first.source} to node ${first.destination}${more} ${TEXTS[problem](first)}`;
  });
}
