// Reruns the papers' experiments, and redraws the manual's plots. Name parts to run only those.
import { acrpn, moving } from './papers/acrpn.js';
import { adaptive } from './papers/aqa-aodv.js';
import { everywhere, rivals, voice } from './papers/auto.js';
import { cedar } from './papers/cedar.js';
import { recovery, throughput } from './papers/efdcb.js';
import { drifting, growth } from './papers/growth.js';
import { shadowing, tdr } from './papers/tdr.js';

const PARTS = {
  rivals,
  tdr,
  shadowing,
  recovery,
  throughput,
  adaptive,
  cedar,
  acrpn,
  moving,
  growth,
  drifting,
  voice,
  everywhere,
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) {
  if (!(name in PARTS)) throw new Error(`The parts are: ${Object.keys(PARTS).join(', ')}.`);
  await PARTS[name]();
}
