// What a SiK radio's settings leave for frames. It is never asked, since that takes command mode.
import { CRC_BYTES, HEADER_BYTES } from '../../codecs/mavlink.js';
import { EXTENSION_OVERHEAD_BYTES } from '../../codecs/mavlink-messages.js';

/** What MAVLink 2 adds to each frame. */
export const WRAPPING_BYTES = HEADER_BYTES[2] + EXTENSION_OVERHEAD_BYTES + CRC_BYTES;
/** The firmware keeps a packet whole only if it would still fit with a signature. */
const SIGNATURE_BYTES = 13;
const AIR_PACKET_BYTES = { plain: 248, ecc: 116 };
/** The longest turn that a radio gets. */
const WINDOW_MS = 131;
/** A preamble and a header, counted in bytes. */
const LATENCY_BYTES = 16;
/** The two ends take turns, less their preambles and the silences between turns. */
const SHARE_OF_AIR = 0.4;
const LEAST_MTU_BYTES = 24;

export interface AirSettings {
  /** The radio's AIR_SPEED. */
  readonly airKbps: number;
  /** The radio's ECC, a Golay code that sends each byte as two. */
  readonly ecc: boolean;
}

function codedBps({ airKbps, ecc }: AirSettings): number {
  return (1000 * airKbps) / (ecc ? 2 : 1);
}

/** What each end gets while both have something to send. */
export function sustainedBps(settings: AirSettings): number {
  return SHARE_OF_AIR * codedBps(settings);
}

/** The longest frame that goes in one air packet. At the lowest speeds even the shortest is split. */
export function unsplitBytes(settings: AirSettings): number {
  const windowBytes = Math.floor((WINDOW_MS * codedBps(settings)) / 8000) - 2 * LATENCY_BYTES;
  const packetBytes = Math.min(windowBytes, AIR_PACKET_BYTES[settings.ecc ? 'ecc' : 'plain']);
  return Math.max(LEAST_MTU_BYTES, packetBytes - SIGNATURE_BYTES - WRAPPING_BYTES);
}

/** About −121 dBm at 2 kbit/s, and 3 dB worse for each doubling. */
export function sensitivityDbmAt({ airKbps }: AirSettings): number {
  return Math.round(-121 + 10 * Math.log10(airKbps / 2));
}
