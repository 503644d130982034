import { acrpn } from './profiles/acrpn.js';
import { aodv } from './profiles/aodv.js';
import { aqaAodv } from './profiles/aqa-aodv.js';
import { auto } from './profiles/auto.js';
import { cedar } from './profiles/cedar.js';
import { efdcb, fdcb } from './profiles/efdcb.js';
import type { Profile } from './profiles/profile.js';
import { tdr } from './profiles/tdr.js';

export const PROFILES = { auto, aodv, tdr, efdcb, fdcb, 'aqa-aodv': aqaAodv, cedar, acrpn };
export type ProfileName = keyof typeof PROFILES;

export function profileNamed(name: ProfileName): Profile {
  if (Object.hasOwn(PROFILES, name)) return PROFILES[name];
  throw new RangeError(`profile must be one of ${Object.keys(PROFILES).join(', ')}, not "${name}"`);
}
