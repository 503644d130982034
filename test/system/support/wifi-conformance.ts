// Runs the conformance suite between the two ends of a virtual cable. Start it in a namespace.
import { execFileSync } from 'node:child_process';
import { setTimeout as wait } from 'node:timers/promises';
import { openRadio } from '../../../agent/daemon/drivers/radios.js';
import { CONFORMANCE } from '../../../agent/lab/conformance/suite.js';

const ip = (line) => void execFileSync('ip', line.split(' '));
const cases = CONFORMANCE.filter(({ needs }) => needs.every((need) => /plug/.test(need)));

await Promise.all(
  cases.map(async ({ name, run }, at) => {
    const ends = [`near${at}`, `far${at}`];
    const plugIn = () => {
      ip(`link add ${ends[0]} type veth peer name ${ends[1]}`);
      for (const end of ends) ip(`link set ${end} up`);
    };
    plugIn();
    const radios = await Promise.all(
      ends.map((end) => openRadio({ type: 'wifi', interface: end })),
    );
    await run({ radios, wait, mishaps: { plugIn, unplug: () => ip(`link delete ${ends[1]}`) } });
    console.log(name);
  }),
);
