import { aodv } from './profiles/aodv.js';
import { auto } from './profiles/auto.js';

export const PROFILES = { auto, aodv };
export type ProfileName = keyof typeof PROFILES;
