// AX.25 frames as a KISS TNC takes and gives them: without flags or check sequence.

const CALL_LENGTH = 6;
const ADDRESS_BYTES = CALL_LENGTH + 1;
const MAX_REPEATERS = 8;
/** The bits around the SSID in an address's last byte. */
const [COMMAND, RESERVED, LAST_ADDRESS] = [0x80, 0x60, 0x01];
const [UI, POLL] = [0x03, 0x10];
const NO_LAYER_3 = 0xf0;

export const UI_HEADER_BYTES = 2 * ADDRESS_BYTES + 2;
export const MAX_AX25_HEADER_BYTES = UI_HEADER_BYTES + MAX_REPEATERS * ADDRESS_BYTES;
/** The check sequence and two flags, which the TNC adds. */
export const HDLC_BYTES = 4;

/** Addresses are written as N0CALL, or with an SSID other than 0 as N0CALL-7. */
export interface Ax25Frame {
  readonly destination: string;
  readonly source: string;
  readonly repeaters: readonly string[];
  /** Only in a UI frame that names no network protocol. */
  readonly payload?: Uint8Array;
}

export function isCallsign(text: string): boolean {
  return /^[a-z\d]{1,6}(-(\d|1[0-5]))?$/i.test(text);
}

export function encodeUiFrame(
  destination: string,
  source: string,
  payload: Uint8Array,
): Uint8Array {
  const header = [...addressOf(destination, COMMAND), ...addressOf(source, LAST_ADDRESS)];
  return Buffer.concat([Uint8Array.of(...header, UI, NO_LAYER_3), payload]);
}

/** Undefined for what is not AX.25 at all. */
export function decodeAx25Frame(bytes: Uint8Array): Ax25Frame | undefined {
  const addresses: string[] = [];
  let at = 0;
  do {
    const address = readAddress(bytes.subarray(at, (at += ADDRESS_BYTES)));
    if (address === undefined || addresses.push(address) > 2 + MAX_REPEATERS) return undefined;
  } while (!((bytes[at - 1] ?? 0) & LAST_ADDRESS));
  const [destination, source, ...repeaters] = addresses;
  const [control, protocol] = bytes.subarray(at);
  if (destination === undefined || source === undefined || control === undefined) return undefined;
  const isPlainUi = (control & ~POLL) === UI && protocol === NO_LAYER_3;
  return {
    destination,
    source,
    repeaters,
    payload: isPlainUi ? bytes.subarray(at + 2) : undefined,
  };
}

function addressOf(callsign: string, flags: number): number[] {
  const [call = '', ssid = 0] = callsign.toUpperCase().split('-');
  const letters = Array.from(call.padEnd(CALL_LENGTH), (letter) => letter.charCodeAt(0) << 1);
  return [...letters, flags | RESERVED | (Number(ssid) << 1)];
}

/** Any printable character passes, since stations on the air are not all strict. */
function readAddress(bytes: Uint8Array): string | undefined {
  const [letters, last] = [bytes.subarray(0, CALL_LENGTH), bytes[CALL_LENGTH]];
  if (last === undefined || letters.some((byte) => byte & 1 || byte < 0x40)) return undefined;
  const call = String.fromCharCode(...letters.map((byte) => byte >> 1)).trimEnd();
  const ssid = (last >> 1) & 0x0f;
  return ssid === 0 ? call : `${call}-${ssid}`;
}
