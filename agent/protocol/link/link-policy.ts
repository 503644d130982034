// Which links a flow may take. firmware-docs/reference/priorities.md explains the tiers.
import {
  FIRST_FALLBACK_TIER,
  PRIORITIES,
  unpackLinkClass,
  unpackPriority,
} from '../../../codecs/mesh/link-class.js';
import type { LinkClass, Priority } from '../../../codecs/mesh/link-class.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';

/**
 * The least rate of each tier, and a typical hop time for a node that has no such radio itself. The
 * tiers are those of Wi-Fi and Ethernet, of serial modems, and of LoRa and packet radio.
 */
const SPEEDS = [
  { fromBps: 500_000, hopTimeMs: 12 },
  { fromBps: 16_000, hopTimeMs: 60 },
  { fromBps: 0, hopTimeMs: 400 },
];

export interface LinkFilter {
  readonly maxTier: number;
  readonly priority?: Priority;
  readonly requireEncryption?: boolean;
  /** These two are for the path of a second copy. */
  readonly avoidLegacy?: boolean;
  readonly avoidRadio?: string;
}

/** Above every tier that exists. */
export const ANY_TIER = 7;
export const ANY_LINK: LinkFilter = { maxTier: ANY_TIER, priority: 'high' };

export type FilterFields = Pick<MessageOf<'search'>, keyof LinkFilter>;

/** Reads a message whose `maxTier` has been filled in on arrival. */
export function filterIn(fields: FilterFields): LinkFilter {
  const { maxTier = ANY_TIER, priority, requireEncryption, avoidLegacy, avoidRadio } = fields;
  return {
    maxTier,
    priority: unpackPriority(priority),
    requireEncryption,
    avoidLegacy,
    avoidRadio,
  };
}

/** The tier that a message's sender has left unsaid. Release 0.1.0 sets no limit. */
export function withMaxTier<Fields extends FilterFields>(
  message: Fields,
  sender: LinkClass,
): Fields {
  return { ...message, maxTier: message.maxTier ?? (sender.isLegacy ? ANY_TIER : sender.tier) };
}

/** A radio's name is known only to the two ends of its link. */
export function allows(filter: LinkFilter, link: LinkClass, radio?: string): boolean {
  // A 0.1.0 relay would pass the flow on by any radio.
  if (filter.requireEncryption && (link.isUnencrypted || link.isLegacy)) return false;
  if (filter.avoidLegacy && link.isLegacy) return false;
  if (radio !== undefined && radio === filter.avoidRadio) return false;
  return link.tier <= filter.maxTier && rankOf(filter.priority) >= rankOf(link.minPriority);
}

export function rankOf(priority: Priority = 'normal'): number {
  return PRIORITIES.indexOf(priority);
}

export function tierOf(bitrateBps: number, isFallback = false): number {
  let speed = 0;
  while (bitrateBps < (SPEEDS[speed]?.fromBps ?? 0)) speed++;
  return speed + (isFallback ? FIRST_FALLBACK_TIER : 0);
}

export function isFallback(tier: number): boolean {
  return tier >= FIRST_FALLBACK_TIER;
}

export function typicalHopTimeMs(tier: number): number {
  return SPEEDS[tier === ANY_TIER ? 0 : tier % FIRST_FALLBACK_TIER]?.hopTimeMs ?? 0;
}

/** A neighbour that tells nothing of its radio is taken to have one like ours. */
export function announcedClass(
  packed: number | undefined,
  ours: LinkClass,
  isLegacy: boolean,
): LinkClass {
  return { ...(packed === undefined ? ours : unpackLinkClass(packed)), isLegacy };
}

/** A link keeps to the stricter of what its two ends ask for. */
export function classBetween(ours: LinkClass, theirs: LinkClass): LinkClass {
  const isStricter = rankOf(theirs.minPriority) > rankOf(ours.minPriority);
  return {
    tier: Math.max(ours.tier, theirs.tier),
    minPriority: (isStricter ? theirs : ours).minPriority,
    isUnencrypted: ours.isUnencrypted || theirs.isUnencrypted,
    isLegacy: theirs.isLegacy,
  };
}
