// The names that travel as numbers. To stay compatible, only add to the end of each list.
import { Vocabulary } from './fields.js';

/** Why a flow's path is being changed. */
export const CAUSES = new Vocabulary([
  'other',
  'opened',
  'fading',
  'retries',
  'separation',
  'shutdown',
  'silence',
  'lostState',
  'shortcut',
  'moreRate',
  'congestion',
  'makeRoom',
  'outOfBounds',
  'alignment',
]);
export type Cause = (typeof CAUSES.names)[number];

/** How a path was found. */
export const STEPS = new Vocabulary([
  'other',
  'samePath',
  'detour',
  'cluster',
  'search',
  'directed',
  'map',
  'corePath',
  'hierarchy',
]);
export type StepName = (typeof STEPS.names)[number];

export const PROFILE_NAMES = new Vocabulary([
  'other',
  'auto',
  'aodv',
  'tdr',
  'efdcb',
  'fdcb',
  'aqa-aodv',
  'cedar',
  'acrpn',
]);

/** Why a node would not hold a flow. */
export const CONSTRAINTS = new Vocabulary([
  'other',
  'link',
  'bandwidth',
  'delay',
  'superseded',
  'leaving',
  'tableFull',
]);
export type Constraint = (typeof CONSTRAINTS.names)[number];
