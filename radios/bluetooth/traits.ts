import { ADVERTISEMENT_HEADER_BYTES } from '../../codecs/hci/advertisement.js';
import { LEGACY_DATA_BYTES } from '../../codecs/hci/commands.js';
import type { RadioTraits } from '../../hal/radio.js';
import type { Advertiser } from './advertisers.js';

export const LEGACY_MTU_BYTES = LEGACY_DATA_BYTES - ADVERTISEMENT_HEADER_BYTES;
/** What fits one packet on the air and one report. Longer data is chained, and more often lost. */
export const EXTENDED_MTU_BYTES = 229 - ADVERTISEMENT_HEADER_BYTES;
/** What a command takes besides the frame: its headers, its answer and the controller's time. */
const COMMAND_BYTES = 22;
const COMMAND_MS = 1;

/**
 * Every frame takes one turn, whatever its length. So the rate is that of full frames, and the
 * overhead makes a short frame up to a whole turn.
 */
export function timingOf(
  { turnMs, commandCount }: Advertiser,
  mtuBytes: number,
  lineBps: number,
): Pick<RadioTraits, 'bitrateBps' | 'frameOverheadMs' | 'unicastOverheadMs'> {
  const lineMs = (8000 * (mtuBytes + commandCount * COMMAND_BYTES)) / lineBps;
  const frameMs = turnMs + commandCount * COMMAND_MS + lineMs;
  const overheadMs = frameMs * (1 - LEGACY_MTU_BYTES / mtuBytes);
  return {
    bitrateBps: Math.floor((8000 * mtuBytes) / frameMs),
    frameOverheadMs: overheadMs,
    unicastOverheadMs: overheadMs,
  };
}
