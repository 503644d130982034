import { aodv } from './profiles/aodv.js';
import { aqaAodv } from './profiles/aqa-aodv.js';
import { auto } from './profiles/auto.js';
import { efdcb, fdcb } from './profiles/efdcb.js';
import { tdr } from './profiles/tdr.js';

export const PROFILES = { auto, aodv, tdr, efdcb, fdcb, 'aqa-aodv': aqaAodv };
export type ProfileName = keyof typeof PROFILES;
