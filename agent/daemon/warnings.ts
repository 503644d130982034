import {
  antennaText,
  duplicateIdText,
  keyMismatchText,
  profileMismatchText,
} from '../fleet/event-text.js';
import type { NodeStatus } from '../protocol/status.js';
import type { Config } from './config/schema.js';
import { flowWarnings } from './flow-warnings.js';

export const INSECURE_WARNING = 'insecure is set: anyone in reach can join, read and forge traffic';

/** What an operator should know about a node, each with its cure. */
export function warningsFor(status: NodeStatus, config: Config): string[] {
  const { radios, neighbors, counters, duplicateIds = [] } = status;
  const { lineNoise } = counters.drops;
  const isAlone = (radio: string): boolean =>
    !neighbors.some((link) => link.up && link.radio === radio);
  const hasLonely = (type: string): boolean =>
    radios.some(({ name }, index) => config.radios[index]?.type === type && isAlone(name));
  return [
    ...duplicateIds.map((id) => duplicateIdText(id, config.id)),
    ...radios.flatMap(({ name, problem, antenna, keyMismatches, details }) => [
      problem && `radio ${name}: ${problem}`,
      antenna?.problem && antennaText(name, antenna),
      ...keyMismatches.map((neighbor) => keyMismatchText(neighbor, name)),
      details?.stranger && strangerText(name, details.stranger, config),
    ]),
    ...new Set(
      neighbors.map(
        ({ id, otherProfile }) => otherProfile && profileMismatchText(id, otherProfile),
      ),
    ),
    ...flowWarnings(status.flows),
    lineNoise &&
      hasLonely('serial') &&
      'a serial line carries only noise; check that both ends have the same baud',
    config.insecure && INSECURE_WARNING,
  ].filter((warning) => typeof warning === 'string');
}

function strangerText(radio: string, address: unknown, { insecure }: Config): string {
  return insecure
    ? `radio ${radio}: datagrams come from ${String(address)}, which is not in peers; with insecure, list each end at the other`
    : `radio ${radio}: datagrams come from ${String(address)}, which has not proved that it has the key; if it is ours, check its key, and that our answers reach it (on a host with several addresses, put the one that it calls in listen)`;
}
