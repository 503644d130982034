// What kind of traffic a link suits, and its form as one byte.

/** In rising order. */
export const PRIORITIES = ['low', 'normal', 'high'] as const;
export type Priority = (typeof PRIORITIES)[number];

/** Tiers 0 to 2 are fast, slow and very slow radios. Fallback radios follow, in the same order. */
export const FIRST_FALLBACK_TIER = 3;
const LAST_TIER = 5;

export interface LinkClass {
  /** A flow takes the path whose worst link has the lowest tier. */
  readonly tier: number;
  readonly minPriority: Priority;
  /** One of its ends only authenticates. */
  readonly isUnencrypted: boolean;
  /** One of its ends runs release 0.1.0, which knows nothing of classes. */
  readonly isLegacy: boolean;
}

const TIER_MASK = 0x07;
const PRIORITY_SHIFT = 3;
const UNENCRYPTED = 0x20;
const LEGACY = 0x40;

export function packLinkClass({ tier, minPriority, isUnencrypted, isLegacy }: LinkClass): number {
  const flags = (isUnencrypted ? UNENCRYPTED : 0) | (isLegacy ? LEGACY : 0);
  return tier | (PRIORITIES.indexOf(minPriority) << PRIORITY_SHIFT) | flags;
}

export function unpackLinkClass(byte: number): LinkClass {
  return {
    tier: Math.min(LAST_TIER, byte & TIER_MASK),
    minPriority: PRIORITIES[(byte >> PRIORITY_SHIFT) & 3] ?? 'high',
    isUnencrypted: (byte & UNENCRYPTED) !== 0,
    isLegacy: (byte & LEGACY) !== 0,
  };
}

/** Absent in a message, a priority is `normal`. */
export function packPriority(priority: Priority = 'normal'): number | undefined {
  return priority === 'normal' ? undefined : PRIORITIES.indexOf(priority);
}

export function unpackPriority(code: number | undefined): Priority | undefined {
  return code === undefined ? undefined : PRIORITIES[code];
}
