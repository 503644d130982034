// What every driver must do. It needs no test runner: a case passes by not throwing.
import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { STARTING } from '../../../hal/radio.js';
import type { DriverPair, Mishaps } from './pair.js';
import { SHORTEST_FRAME_BYTES, Station } from './station.js';

const RECOVERY_MS = 5000;
const START_MS = 10_000;
const BURST_FRAMES = 100;

export interface ConformanceCase {
  readonly name: string;
  /** The mishaps that the pair must offer. */
  readonly needs: readonly (keyof Mishaps)[];
  /** Takes a new pair, and closes its radios. */
  run(pair: DriverPair): Promise<void>;
}

type Check = (near: Station, far: Station, pair: DriverPair) => Promise<void>;

function testCase(name: string, needs: (keyof Mishaps)[], check: Check): ConformanceCase {
  async function run(pair: DriverPair): Promise<void> {
    const [near, far] = [new Station(pair.radios[0], pair), new Station(pair.radios[1], pair)];
    try {
      const hasStarted = await near.until(() => !near.problem && !far.problem, START_MS);
      ok(hasStarted, `it did not start: ${near.problem ?? far.problem}`);
      await carriesAgain(near, far);
      await check(near, far, pair);
    } finally {
      for (const radio of pair.radios) await radio.close();
    }
  }
  return { name, needs, run };
}

async function carriesAgain(near: Station, far: Station): Promise<void> {
  const tookMs = await near.msUntilHeardBy(far, 4 * RECOVERY_MS);
  ok(tookMs <= RECOVERY_MS, `it took ${tookMs} ms to receive (${far.problem ?? 'no fault'})`);
  await far.deliver(far.newFrame(), near);
  strictEqual(far.problem, undefined);
}

function survives(mishap: keyof Mishaps, name: string): ConformanceCase {
  return testCase(`carries traffic within 5 s of ${name}`, [mishap], async (near, far, pair) => {
    for (let round = 0; round < 3; round++) {
      await pair.mishaps?.[mishap]?.();
      await carriesAgain(near, far);
    }
    await near.deliver(near.newFrame(near.radio.traits.mtuBytes), far);
    await far.deliver(far.newFrame(far.radio.traits.mtuBytes), near);
  });
}

const sizes: Check = async (near, far) => {
  const { mtuBytes, bitrateBps } = near.radio.traits;
  ok(mtuBytes >= 24 && bitrateBps > 0, 'its traits are impossible');
  deepStrictEqual(
    near.problems.filter((problem) => problem !== STARTING),
    [],
  );
  for (const bytes of [SHORTEST_FRAME_BYTES, 23, mtuBytes >> 1, mtuBytes - 1, mtuBytes]) {
    const { rssiDbm = -1 } = await near.deliver(near.newFrame(bytes), far);
    ok(rssiDbm < 0 && rssiDbm > -170, `${rssiDbm} dBm is no signal`);
  }
  strictEqual(near.arrivals.length, 1, 'it heard its own frames, or one twice');
};

const everyByte: Check = async (near, far) => {
  for (let value = 0; value < 256; value++) {
    await near.deliver(Buffer.alloc(SHORTEST_FRAME_BYTES + (value % 3), value), far);
    if (value % 16 === 0 || [0x7d, 0x7e, 0xdb, 0xfd, 0xfe, 0xff].includes(value))
      await near.deliver(Buffer.alloc(near.radio.traits.mtuBytes, value), far);
  }
};

const addressing: Check = async (near, far) => {
  const { from } = await near.deliver(near.newFrame(), far);
  const back = await far.deliver(far.newFrame(), near, from);
  strictEqual((await near.deliver(near.newFrame(), far, back.from)).from, from);
  if (!near.radio.traits.reportsDelivery) return;
  const reports: boolean[] = [];
  near.radio.send(near.newFrame(), back.from, 'data', (delivered) => reports.push(delivered));
  deepStrictEqual(reports, [], 'it reported from inside send');
  await near.until(() => reports.length > 1, RECOVERY_MS);
  deepStrictEqual(reports, [true]);
};

const burst: Check = async (near, far) => {
  const { mtuBytes } = near.radio.traits;
  const frames = Array.from({ length: BURST_FRAMES }, () => near.newFrame(Math.min(mtuBytes, 200)));
  const taken = frames.filter((frame) => near.radio.send(frame, undefined, 'data'));
  const limitMs = RECOVERY_MS + 2 * taken.length * near.frameMs(Math.min(mtuBytes, 200));
  await near.until(() => far.copiesOf(taken.at(-1) ?? near.newFrame()).length > 0, limitMs);
  ok(taken.length >= 2, 'it has no queue');
  deepStrictEqual(
    taken.map((frame) => far.copiesOf(frame).length),
    taken.map(() => 1),
  );
};

const unplugging: Check = async (near, far, { mishaps, wait }) => {
  const { from } = await near.deliver(near.newFrame(), far);
  let reports = 0;
  const taken = [1, 2, 3].filter(() =>
    far.radio.send(far.newFrame(), from, 'data', () => reports++),
  );
  await mishaps?.unplug?.();
  ok(await far.until(() => !!far.problem, START_MS), 'it did not say that the device is gone');
  strictEqual(far.radio.send(far.newFrame(), undefined, 'data'), false);
  await wait(2 * RECOVERY_MS);
  if (far.radio.traits.reportsDelivery) strictEqual(reports, taken.length, 'reports are owed');
  await mishaps?.plugIn?.();
  await carriesAgain(near, far);
};

const closing: Check = async (near, far, { wait }) => {
  await far.radio.close();
  const frame = near.newFrame();
  near.radio.send(frame, undefined, 'data');
  strictEqual(far.radio.send(far.newFrame(), undefined, 'data'), false);
  await wait(200 + 4 * near.frameMs(frame.length));
  deepStrictEqual(far.copiesOf(frame), []);
};

export const CONFORMANCE: readonly ConformanceCase[] = [
  testCase('starts without a fault, and carries frames up to its MTU', [], sizes),
  testCase('carries every byte value', [], everyByte),
  testCase('answers at the address that a frame came from', [], addressing),
  testCase('delivers once each frame of a burst that it takes', [], burst),
  testCase('is deaf and mute once closed', [], closing),
  testCase('says when it is unplugged, and is back within 5 s', ['unplug', 'plugIn'], unplugging),
  survives('reset', 'a reset'),
  survives('bootLog', 'a boot log'),
  survives('noise', 'noise on the line'),
  survives('stall', 'its port falling silent'),
  survives('trickle', 'bytes starting to come one at a time'),
];
