// The measures. Each takes a link that is ready to carry traffic.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { eventually } from '../../support/processes.js';
import { SlowClock } from '../support/clock.js';
import { mean, median, quantile } from '../support/figures.js';
import type { Row } from '../support/figures.js';
import { Stream } from '../support/stream.js';
import type { EmulatedLink } from './link.js';
import type { PathModel } from './path.js';

export interface Settings {
  readonly build: string;
  /** This time is left out, so that slow start on a long path does not decide the figure. */
  readonly warmUpS: number;
  readonly measureS: number;
  readonly congestionControl: string;
}

export const RESERVATION = { protocol: 'udp', port: 5004, rateKbps: 1000, minRateKbps: 50 };
const PACKET_BYTES = 1000;
const IP_AND_UDP_BYTES = 28;
const PING_GAP_S = 0.2;
/** A transfer must start within this time, and iperf3 ends by itself this long after the measure. */
const SPARE_S = 60;
const clock = new SlowClock();

/** One TCP transfer, counted at the receiver, with pings beside it. */
export async function transfer(
  link: EmulatedLink,
  settings: Settings,
): Promise<{ mbps: number; roundTripMs: number }> {
  const { warmUpS, measureS, congestionControl } = settings;
  const { address } = link.end(2);
  const server = link.startOn(
    2,
    ...`iperf3 --server --bind ${address} --format k --forceflush`.split(' '),
  );
  await eventually(() => {
    if (!server.stdout.includes('listening')) throw new Error(`iperf3: ${server.stderr}`);
  });
  const flags = `--time ${warmUpS + measureS + SPARE_S} --congestion ${congestionControl}`;
  const client = link.startOn(1, ...`iperf3 --client ${address} ${flags}`.split(' '));
  const ratesKbps = (): number[] =>
    [...server.stdout.matchAll(/([\d.]+) Kbits\/sec *\n/g)].map(([, rate]) => Number(rate));
  const waitFor = (seconds: number): Promise<void> =>
    eventually(
      () => {
        if (client.stderr) return;
        if (ratesKbps().length < seconds) throw new Error('iperf3 stopped reporting');
      },
      1000 * (seconds + SPARE_S),
    );
  await waitFor(warmUpS);
  const ping = link.startOn(1, ...`ping -i ${PING_GAP_S} -w ${measureS} ${address}`.split(' '));
  await waitFor(warmUpS + measureS);
  if (client.stderr) throw new Error(client.stderr);
  const { stdout } = await ping.done;
  return {
    mbps: mean(ratesKbps().slice(warmUpS, warmUpS + measureS)) / 1000,
    roundTripMs: median([...stdout.matchAll(/time=([\d.]+)/g)].map(([, ms]) => Number(ms))),
  };
}

/** A source sends at the reservation's highest rate whatever it is granted, which is the hardest case. */
export async function adaptiveStream(
  link: EmulatedLink,
  model: PathModel,
  settings: Settings,
): Promise<Row> {
  const { build, warmUpS, measureS } = settings;
  const { connect } = await import(pathToFileURL(join(build, 'index.js')).href);
  const agent = await connect(link.path('1.sock'));
  const { port, rateKbps } = RESERVATION;
  const payloadBytes = PACKET_BYTES - IP_AND_UDP_BYTES;
  const gapMs = (8 * PACKET_BYTES) / rateKbps;
  const stream = new Stream(
    { from: link.end(1), to: link.end(2), port, payloadBytes, gapMs },
    clock,
  );
  await clock.sleep(1000 * warmUpS);
  const [startMs, grantsKbps] = [clock.nowMs(), [] as number[]];
  for (let second = 1; second <= measureS; second++) {
    await clock.sleepUntil(startMs + 1000 * second);
    const flows: { askedKbps?: number; rateKbps: number }[] = (await agent.status()).flows;
    grantsKbps.push(flows.find(({ askedKbps }) => askedKbps)?.rateKbps ?? 0);
  }
  agent.close();
  await stream.finish(0);
  // Datagrams count by when they arrived, since a long queue may outlast the whole measure.
  const waitsMs = stream.datagrams
    .filter(({ sentAtMs, delayMs }) => delayMs < Infinity && sentAtMs + delayMs >= startMs)
    .map(({ delayMs }) => delayMs - model.roundTripMs / 2 - (8 * PACKET_BYTES) / model.rateKbps);
  return {
    'Grant, kbit/s': median(grantsKbps),
    'Highest grant': Math.max(...grantsKbps),
    'Delivered, kbit/s': (8 * PACKET_BYTES * waitsMs.length) / (1000 * measureS),
    'Queueing, ms': median(waitsMs),
    '99th percentile, ms': quantile(waitsMs, 0.99),
  };
}
