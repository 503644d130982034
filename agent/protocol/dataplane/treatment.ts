import type { Priority } from '../../../codecs/mesh/link-class.js';

/** What a sender may ask for its packets, whether or not it reserves. */
export interface Treatment {
  /** `normal` by default. It decides the order on each link, and which radios the packets may take. */
  readonly priority?: Priority;
  /** A packet is dropped rather than delivered later than this after it was sent. */
  readonly maxAgeMs?: number;
  /** How long a packet may wait for a path, in place of the node's own limit. Congestion sheds none sooner. */
  readonly holdMs?: number;
  /** With 2, each packet takes two separate paths. */
  readonly copies?: number;
  /** Take no hop on a radio that has `encrypt: false`. */
  readonly requireEncryption?: boolean;
}

export const ORDINARY: Treatment = {};

/** A flow that may wait for longer than this builds a backlog, which is stored and not just queued. */
const HELD_FROM_MS = 10_000;

export function isHeld({ holdMs = 0 }: Treatment): boolean {
  return holdMs > HELD_FROM_MS;
}

/** Only the keys that differ from their defaults, in one order. With none, it is `ORDINARY` itself. */
export function treatmentIn(given: Treatment): Treatment {
  const { priority, maxAgeMs, holdMs, copies, requireEncryption } = given;
  const entries = Object.entries({
    priority: priority === 'normal' ? undefined : priority,
    maxAgeMs,
    holdMs,
    copies: copies === 1 ? undefined : copies,
    requireEncryption: requireEncryption || undefined,
  }).filter(([, value]) => value !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) : ORDINARY;
}
