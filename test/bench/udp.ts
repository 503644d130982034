// Two agents on a `udp` radio over an emulated path, beside the kernel's own TCP. Needs root.
import {
  buildIn,
  closing,
  hasProgram,
  namesIn,
  readFlags,
  refuse,
  requireRootAnd,
  wholeIn,
} from './support/command.js';
import { markdownTable } from './support/figures.js';
import type { Row } from './support/figures.js';
import { EmulatedLink } from './udp/link.js';
import type { PathModel } from './udp/path.js';
import { adaptiveStream, RESERVATION, transfer } from './udp/trials.js';
import type { Settings } from './udp/trials.js';

/** Its queue holds one round trip, which is the usual rule for a router's buffer. */
const broadband = (roundTripMs: number, lossPercent: number): PathModel => ({
  rateKbps: 20_000,
  roundTripMs,
  queueMs: roundTripMs,
  lossPercent,
});

const CASES = {
  '50': broadband(50, 0),
  '300': broadband(300, 0),
  '600': broadband(600, 0),
  '50-lossy': broadband(50, 5),
  '300-lossy': broadband(300, 5),
  '600-lossy': broadband(600, 5),
  // The queue is deep, as in a modem, so a sender that waits for loss shows a long delay.
  adaptive: { rateKbps: 256, roundTripMs: 50, queueMs: 2000, lossPercent: 0 },
} satisfies Record<string, PathModel>;
const CASE_NAMES = Object.keys(CASES) as (keyof typeof CASES)[];

const USAGE = `As root: npm run bench:udp -- [FLAG...]
  --cases LIST       ${CASE_NAMES.join(',')} (all); a number is a round trip in ms
  --build DIR        the folder with the agent's forehop.js (dist)
  --warm-up S        the seconds of traffic before the measure (15)
  --seconds S        the seconds that are measured (30)
  --congestion NAME  TCP's congestion control, with and without agents (bbr)`;

/** Runs one measure on a path of its own, and logs what the path did. */
async function onPath<T>(
  label: string,
  model: PathModel,
  measure: (link: EmulatedLink) => Promise<T>,
): Promise<T> {
  const link = new EmulatedLink();
  return closing(link, async () => {
    await link.open(model);
    const result = await measure(link);
    const { forward, back, refused } = await link.finish();
    const lagMs = Math.round(Math.max(forward.worstLagMs, back.worstLagMs));
    console.error(
      `${label}: the path delivered ${forward.delivered} packets and ${back.delivered} back, its queues dropped ${forward.queueDrops + back.queueDrops}, ` +
        `it lost ${forward.randomDrops + back.randomDrops + refused}, and it was at most ${lagMs} ms late.`,
    );
    return result;
  });
}

async function compareTcp(name: string, model: PathModel, settings: Settings): Promise<Row> {
  const kernel = await onPath(`${name}, kernel`, model, (link) => transfer(link, settings));
  const forehop = await onPath(`${name}, Forehop`, model, async (link) => {
    await link.startAgents(settings.build);
    return transfer(link, settings);
  });
  return {
    'Round trip, ms': model.roundTripMs,
    'Loss, %': model.lossPercent,
    'Kernel, Mbit/s': kernel.mbps,
    'Forehop, Mbit/s': forehop.mbps,
    'Share, %': (100 * forehop.mbps) / kernel.mbps,
    'Kernel loaded, ms': kernel.roundTripMs,
    'Forehop loaded, ms': forehop.roundTripMs,
  };
}

function reserve(model: PathModel, settings: Settings): Promise<Row> {
  return onPath('adaptive', model, async (link) => {
    await link.startAgents(settings.build, [RESERVATION]);
    return { 'Link, kbit/s': model.rateKbps, ...(await adaptiveStream(link, model, settings)) };
  });
}

const flags = readFlags(
  {
    cases: { type: 'string', default: CASE_NAMES.join(',') },
    build: { type: 'string' },
    'warm-up': { type: 'string', default: '15' },
    seconds: { type: 'string', default: '30' },
    congestion: { type: 'string', default: 'bbr' },
  },
  USAGE,
);
const names = namesIn('cases', flags.cases, CASE_NAMES);
if (!/^\w+$/.test(flags.congestion)) refuse('--congestion takes a name such as bbr or cubic.');
const settings: Settings = {
  build: buildIn(flags.build),
  warmUpS: wholeIn('warm-up', flags['warm-up'], 1, 600),
  measureS: wholeIn('seconds', flags.seconds, 1, 600),
  congestionControl: flags.congestion,
};
requireRootAnd({
  iproute2: hasProgram('ip'),
  'iputils-ping': hasProgram('ping'),
  iperf3: hasProgram('iperf3'),
});

const transfers: Row[] = [];
const reservations: Row[] = [];
for (const name of names) {
  try {
    if (name === 'adaptive') reservations.push(await reserve(CASES[name], settings));
    else transfers.push(await compareTcp(name, CASES[name], settings));
  } catch (error) {
    console.error(`The case ${name} failed: ${(error as Error).message}`);
    process.exitCode = 1;
  }
}
for (const [title, rows] of [
  [
    `TCP (${settings.congestionControl}) over 20 Mbit/s, and the round trip under its load`,
    transfers,
  ],
  [`An adaptive reservation of up to ${RESERVATION.rateKbps} kbit/s`, reservations],
] as const)
  if (rows.length > 0) console.log(`\n${title}\n\n${markdownTable(rows)}`);
