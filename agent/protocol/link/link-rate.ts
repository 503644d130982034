// What one link can carry, beside what its radio is said to.
import type { RadioAddress } from '../../../hal/radio.js';
import { spanOf } from './ack-frequency.js';
import type { AckRadio } from './ack-frequency.js';

interface RatedLink {
  readonly iface: AckRadio & { readonly isBare: boolean };
  readonly address: RadioAddress;
  readonly capacityBps: number | undefined;
  readonly hasAckFrequency: boolean;
  readonly idleRttMs: number;
}

/** A flow is light up to this share of the radio's basic rate. */
const EXPEDITED_SHARE = 0.07;

/** How many times longer than its radio's usual a frame takes on this link. Never less than 1. */
export function slownessOf({ iface, address, capacityBps = Infinity }: RatedLink): number {
  const { radio, traits, links } = iface;
  const driverBps = radio.bitrateBpsTo?.(address) ?? Infinity;
  // On a shared channel a backlog measures only our part, beside those within two hops.
  const contenders = traits.shared ? 2 * (links.size + 1) : 1;
  const fullBps = (8000 * traits.mtuBytes) / iface.unicastMs(traits.mtuBytes);
  return Math.max(1, traits.bitrateBps / driverBps, fullBps / (contenders * capacityBps));
}

/** The most that the largest window carries, which on a far link is less than the radio could. */
export function windowBpsOf({ iface, hasAckFrequency, idleRttMs }: RatedLink): number {
  return (8000 * spanOf(hasAckFrequency) * iface.traits.mtuBytes) / idleRttMs;
}

/**
 * A light flow that is reserved or of high priority goes by the radio's urgent queue, as it would wait
 * long behind other data on a shared channel. A heavy one there would crowd out signalling and every
 * other sender.
 */
export function mayExpedite({ iface, hasAckFrequency }: RatedLink, rateBps: number): boolean {
  const isLight = rateBps <= EXPEDITED_SHARE * iface.basicBitrateBps;
  return rateBps > 0 && isLight && iface.traits.shared && hasAckFrequency && !iface.isBare;
}
