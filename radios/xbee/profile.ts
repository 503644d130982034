// What kind of module it is, and what follows from that. Firmware is known by the commands that it
// has, since a list of version numbers would be out of date with the next module.
import { encodeLegacyTransmit, encodeTransmit } from '../../codecs/xbee-messages.js';
import type { Transmission } from '../../codecs/xbee-messages.js';
import type { RadioDetails } from '../../hal/radio.js';

/** A module's answers by command. One that it lacks is undefined. */
export type Settings = Readonly<Record<string, number | undefined>>;

/** A broadcast goes to neighbours only, and is not repeated by their modules. */
const ONE_HOP = 1;
const POINT_TO_MULTIPOINT = 0x40;
/** With MY from here up, an 802.15.4 module signs its frames with its serial number. */
const NO_SHORT_ADDRESS = 0xfffe;
const LONGEST_PAYLOAD_BYTES = 256;
const LEAST_PAYLOAD_BYTES = 24;
/** Zigbee remembers 8 broadcasts for 8 s each, and refuses more. */
const ZIGBEE_BROADCAST_GAP_MS = 1100;
/** Zigbee manages this much only by fragmenting, and never for a broadcast. */
const ZIGBEE_NP = 255;
/** By BR, on the sub-GHz modules that have it. Its 1 is 110 kbit/s on some, and 80 on others. */
const SUB_GHZ_RATES = [
  { sustainedBps: 4000, sensitivityDbm: -113 },
  { sustainedBps: 32_000, sensitivityDbm: -106 },
  { sustainedBps: 100_000, sensitivityDbm: -103 },
];

export interface Profile {
  readonly family: '802.15.4' | 'DigiMesh' | 'Zigbee' | 'unknown';
  readonly payloadBytes: number;
  /** Over one hop, were the serial line no limit. */
  readonly sustainedBps: number;
  readonly sensitivityDbm: number;
  /** How often each broadcast goes on the air. */
  readonly broadcastCopies: number;
  readonly broadcastGapMs: number;
  /** How long the module may keep trying a unicast. */
  readonly givesUpMs: number;
  /** True if other modules may relay a unicast, whose signal is then the last relay's. */
  readonly mayRelay: boolean;
  encode(transmission: Transmission): Uint8Array;
}

export function familyOf({ NJ, MT, MM, NP }: Settings): Profile['family'] {
  if (NJ !== undefined) return 'Zigbee';
  if (MT !== undefined) return 'DigiMesh';
  return MM === undefined && NP !== undefined ? 'unknown' : '802.15.4';
}

/** Series 1 has neither NP nor the newer frames. Later modules take its frames too. */
function plainProfile({ NP = Infinity, EE }: Settings): Profile {
  return {
    family: '802.15.4',
    payloadBytes: Math.min(NP, EE ? 95 : 100),
    sustainedBps: 80_000,
    sensitivityDbm: -92,
    broadcastCopies: 1,
    broadcastGapMs: 0,
    givesUpMs: 500,
    mayRelay: false,
    encode: encodeLegacyTransmit,
  };
}

/** Firmware without TO has no choice of delivery method, and always routes. */
function digiMeshProfile({ NP = 72, MT = 0, TO, BR = -1 }: Settings): Profile {
  const options = TO === undefined ? 0 : POINT_TO_MULTIPOINT;
  return {
    family: 'DigiMesh',
    payloadBytes: Math.min(NP, LONGEST_PAYLOAD_BYTES),
    ...(SUB_GHZ_RATES[BR] ?? { sustainedBps: 27_000, sensitivityDbm: -92 }),
    broadcastCopies: MT + 1,
    broadcastGapMs: 0,
    givesUpMs: TO === undefined ? 5000 : 1000,
    mayRelay: TO === undefined,
    encode: (transmission) => encodeTransmit(transmission, ONE_HOP, options),
  };
}

function zigbeeProfile({ NP = Infinity, EE }: Settings): Profile {
  return {
    family: 'Zigbee',
    payloadBytes: Math.min(NP, EE ? 66 : 84),
    sustainedBps: EE ? 19_000 : 35_000,
    sensitivityDbm: -95,
    broadcastCopies: 3,
    broadcastGapMs: ZIGBEE_BROADCAST_GAP_MS,
    givesUpMs: 5000,
    mayRelay: true,
    encode: (transmission) => encodeTransmit(transmission, ONE_HOP, 0),
  };
}

/** Whatever has NP has the newer frames, and only 802.15.4 firmware has the older ones too. */
function unknownProfile(settings: Settings): Profile {
  const like = settings['NP'] === ZIGBEE_NP ? zigbeeProfile : digiMeshProfile;
  return { ...like(settings), family: 'unknown', broadcastGapMs: 0 };
}

const PROFILES = {
  '802.15.4': plainProfile,
  DigiMesh: digiMeshProfile,
  Zigbee: zigbeeProfile,
  unknown: unknownProfile,
};

export function profileOf(settings: Settings): Profile {
  return PROFILES[familyOf(settings)](settings);
}

/** What to go by until the module has been asked. */
export const MODEST_PROFILE: Profile = { ...zigbeeProfile({ EE: 1 }), broadcastGapMs: 0 };

/** True for an 802.15.4 module that neighbours could not tell from others. */
export function hasShortAddress(MY: number | undefined): boolean {
  return MY !== undefined && MY < NO_SHORT_ADDRESS;
}

/** Finishes a sentence that begins with the port's name. */
export function problemWith(settings: Settings): string | undefined {
  const { family, payloadBytes } = profileOf(settings);
  const { AI, MM, MY, RR } = settings;
  if (family === 'Zigbee' && AI)
    return `has joined no Zigbee network (AI is 0x${AI.toString(16)}); check ID, and that a coordinator is on`;
  if (family === '802.15.4' && hasShortAddress(MY))
    return 'will not give up its 16-bit address; set MY to FFFF';
  if (family === '802.15.4' && (MM === 1 || MM === 3))
    return `asks for no acknowledgements (MM is ${MM}), so it cannot tell what arrives; set MM to 0`;
  if (family === 'DigiMesh' && RR === 0)
    return 'asks for no acknowledgements (RR is 0), so it cannot tell what arrives; set RR to 3 or more';
  if (payloadBytes < LEAST_PAYLOAD_BYTES)
    return `takes only ${payloadBytes} bytes a frame (NP), and ${LEAST_PAYLOAD_BYTES} are needed; restore its defaults with RE`;
  return undefined;
}

export function detailsOf(settings: Settings): RadioDetails {
  const hex = (command: string, digits: number): string | undefined =>
    settings[command]?.toString(16).padStart(digits, '0');
  const [high, low] = [hex('SH', 8), hex('SL', 8)];
  return {
    family: familyOf(settings),
    firmware: hex('VR', 4),
    hardware: hex('HV', 4),
    address: high && low && high + low,
    apiMode: settings['AP'],
    encrypts: !!settings['EE'],
  };
}
