// What an application asks of a flow, and the checks on it.
import { MAX_HOLD_MS, MAX_PAYLOAD_BYTES } from '../../../codecs/mesh/fields.js';
import { PRIORITIES } from '../../../codecs/mesh/link-class.js';
import { treatmentIn } from '../dataplane/treatment.js';
import type { Treatment } from '../dataplane/treatment.js';
import type { Demand } from '../signalling/route.js';
import { requireOneOf, requireWhole, requireWithin } from '../support/arguments.js';
import { clamp } from '../support/numbers.js';

/** In bit/s and in microseconds, these still fit the 32 bits that messages have for them. */
export const MAX_RATE_KBPS = 4_000_000;
export const MAX_DELAY_MS = 3_600_000;

export interface FlowRequest extends Treatment {
  /** The destination's node id. */
  readonly to: number;
  /** Which listener at the destination gets the packets. */
  readonly port: number;
  /** Payload rate to reserve. Without it the flow is best effort. */
  readonly rateKbps?: number;
  /** The least rate that is still of use. By default nothing less than `rateKbps` is. */
  readonly minRateKbps?: number;
  /** The usual payload, which decides the airtime. Without it, it is guessed and then measured. */
  readonly packetBytes?: number;
  /** Take no path whose estimated delay is longer. */
  readonly maxDelayMs?: number;
  /** Take no path whose links lose a larger share of frames, before resending. Needs link state. */
  readonly maxLoss?: number;
  /** It may take several paths, at the cost of order, and accepts whatever they add up to. */
  readonly splits?: boolean;
}

export function demandOf(request: FlowRequest): Demand {
  const { rateKbps = 0, minRateKbps = rateKbps, maxDelayMs, maxLoss } = request;
  if (maxLoss !== undefined) requireWithin('maxLoss', maxLoss, 0, 1);
  requireWithin('rateKbps', rateKbps, 0, MAX_RATE_KBPS);
  requireWithin('minRateKbps', minRateKbps, 0, rateKbps);
  if (maxDelayMs !== undefined) requireWhole('maxDelayMs', maxDelayMs, 1, MAX_DELAY_MS);
  const rateBps = Math.ceil(rateKbps * 1000);
  const { packetBytes = likelyPacketBytes(rateBps) } = request;
  requireWhole('packetBytes', packetBytes, 1, MAX_PAYLOAD_BYTES);
  // A grant of nothing would read as best effort, which is not policed.
  const leastBps = Math.max(1, Math.ceil(minRateKbps * 1000));
  const floorBps = leastBps < rateBps ? leastBps : undefined;
  const splits = (request.splits && rateBps > 0) || undefined;
  const treatment = checkedTreatment(request);
  if (splits && treatment.copies)
    throw new RangeError('splits cannot be used together with copies: 2; keep one');
  return { rateBps, floorBps, packetBytes, maxDelayMs, maxLoss, splits, treatment, standing: true };
}

export function checkedTreatment(given: Treatment): Treatment {
  const { priority = 'normal', maxAgeMs, holdMs, copies = 1, requireEncryption = false } = given;
  requireOneOf('priority', priority, PRIORITIES);
  if (maxAgeMs !== undefined) requireWhole('maxAgeMs', maxAgeMs, 1, MAX_HOLD_MS);
  if (holdMs !== undefined) requireWhole('holdMs', holdMs, 0, MAX_HOLD_MS);
  requireWhole('copies', copies, 1, 2);
  requireOneOf('requireEncryption', requireEncryption, [true, false]);
  return treatmentIn(given);
}

/** Slow streams are mostly voice or telemetry, at up to 50 packets a second. Fast ones fill frames. */
function likelyPacketBytes(rateBps: number): number {
  return clamp(Math.round(rateBps / 8 / 50), 160, 1200);
}
