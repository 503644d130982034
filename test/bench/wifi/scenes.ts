// The scenes, played by real daemons. test/support/wifi-scenes.ts plays the same ones in virtual time.
import { statSync } from 'node:fs';
import { drawField, reachable, STEP_MS } from '../../support/wifi-fields.js';
import { median } from '../support/figures.js';
import { Stream } from '../support/stream.js';
import type { Vector } from './air.js';
import { judgeCalls } from './calls.js';
import type { WifiMesh } from './mesh.js';
import type { Measures, Run } from './plan.js';

type Pair = readonly [from: number, to: number];

/** A datagram holds 20 ms of G.711 and its RTP header. */
const CALL = { payloadBytes: 172, firstPort: 9000, drainMs: 4000 };
const FIELD = { gapMs: 20, warmUpMs: 3000, measuredMs: 30_000 };
/** The ends of the calls and of the transfer are ranks from west to east, so each crosses the field. */
const CALL_RANKS: readonly Pair[] = [
  [0, 11],
  [10, 1],
  [2, 9],
  [8, 3],
];
const TRANSFER_RANKS: Pair = [1, 11];
const CUT = { gapMs: 10, warmUpMs: 6000, watchMs: 500, inFlightMs: 100, measuredMs: 20_000 };
const LINE = { measuredMs: 15_000, loadedPingsMs: 12_000, pauseMs: 3000, idlePingsMs: 3000 };
const PING = { gapMs: 100, timeoutMs: 3000 };
const TCP = { port: 5000, listenMs: 300 };

export function play(mesh: WifiMesh, run: Run): Promise<Measures> {
  if (run.scene === 'hop') return line(mesh, 2, 30);
  if (run.scene === 'chain') return line(mesh, 4, 90);
  return run.scene === 'cut' ? cut(mesh) : field(mesh, run);
}

function startCalls(mesh: WifiMesh, pairs: readonly Pair[], gapMs: number): Stream[] {
  return pairs.map(([from, to], at) => {
    const ends = { from: mesh.end(from), to: mesh.end(to), port: CALL.firstPort + at };
    const offsetMs = (gapMs * at) / pairs.length;
    return new Stream({ ...ends, payloadBytes: CALL.payloadBytes, gapMs, offsetMs }, mesh.clock);
  });
}

/**
 * Starts a TCP transfer, and returns what ends it and gives its rate. The rate is counted at the
 * receiver, so a transfer that stalls or never connects only scores less.
 */
async function startTransfer(mesh: WifiMesh, [from, to]: Pair): Promise<() => Measures> {
  const [source, sink] = [mesh.end(from).address, mesh.end(to).address];
  const file = mesh.write('received', '');
  const receiver = mesh.startOn(to, `socat -u TCP-LISTEN:${TCP.port},bind=${sink} CREATE:received`);
  await mesh.clock.sleep(TCP.listenMs);
  const target = `TCP:${sink}:${TCP.port},bind=${source},retry=100,interval=0.5`;
  const sender = mesh.startOn(from, `socat -u /dev/zero ${target}`);
  const startMs = mesh.clock.nowMs();
  return () => {
    const tcpMbps = (8 * statSync(file).size) / (mesh.clock.nowMs() - startMs) / 1000;
    for (const program of [sender, receiver]) program.kill('SIGKILL');
    return { tcpMbps };
  };
}

async function medianRoundTripMs(
  mesh: WifiMesh,
  [from, to]: Pair,
  durationMs: number,
): Promise<number> {
  const { slowdown } = mesh.clock;
  const pace = `-C ${durationMs / PING.gapMs} -p ${PING.gapMs * slowdown} -t ${PING.timeoutMs * slowdown}`;
  const ends = `-S ${mesh.end(from).address} ${mesh.end(to).address}`;
  const { stdout } = await mesh.startOn(from, `fping ${pace} ${ends}`).done;
  return (
    median([...stdout.matchAll(/ bytes, ([\d.]+) ms/g)].map(([, ms]) => Number(ms))) / slowdown
  );
}

/** TCP runs from one end of a line to the other, with pings during it and after it. */
async function line(mesh: WifiMesh, nodes: number, apartM: number): Promise<Measures> {
  const [{ clock }, ends] = [mesh, [1, nodes] as const];
  await mesh.open(Array.from({ length: nodes }, (_, at) => ({ x: apartM * at, y: 0 })));
  const measures: Measures = {};
  const sent = await mesh.air.meter(async () => {
    const endTransfer = await startTransfer(mesh, ends);
    const endMs = clock.nowMs() + LINE.measuredMs;
    measures.loadedRoundTripMs = await medianRoundTripMs(mesh, ends, LINE.loadedPingsMs);
    await clock.sleepUntil(endMs);
    Object.assign(measures, endTransfer());
  });
  await clock.sleep(LINE.pauseMs);
  const idleRoundTripMs = await medianRoundTripMs(mesh, ends, LINE.idlePingsMs);
  return { ...measures, idleRoundTripMs, ...sent };
}

/** The busiest relay of a 2 x 5 ladder goes silent under a stream between its far corners. */
async function cut(mesh: WifiMesh): Promise<Measures> {
  await mesh.open(Array.from({ length: 10 }, (_, at) => ({ x: 90 * (at >> 1), y: 40 * (at % 2) })));
  const { clock, air } = mesh;
  const calls = startCalls(mesh, [[1, 10]], CUT.gapMs);
  await clock.sleep(CUT.warmUpMs);
  const before = await air.totals();
  await clock.sleep(CUT.watchMs);
  const after = await air.totals();
  const relayed = (id: number): number =>
    (after.nodes[id - 1]?.dataUnicasts ?? 0) - (before.nodes[id - 1]?.dataUnicasts ?? 0);
  const victim = [3, 4, 5, 6, 7, 8].reduce((busiest, id) =>
    relayed(id) > relayed(busiest) ? id : busiest,
  );
  let cutAtMs = 0;
  const sent = await air.meter(() => {
    cutAtMs = clock.nowMs();
    air.silence(victim);
    return clock.sleep(CUT.measuredMs);
  });
  await Promise.all(calls.map((call) => call.finish(CALL.drainMs)));
  // What was on its way when the relay died counts too.
  const heard = judgeCalls(calls, CUT.gapMs, (sentAtMs) => sentAtMs >= cutAtMs - CUT.inFlightMs);
  return { ...heard, ...sent, victim };
}

/** Four calls cross twelve nodes. Only what is sent while a path of sound links exists is counted. */
async function field(mesh: WifiMesh, { scene, seed }: Run): Promise<Measures> {
  const steps = drawField(seed, FIELD.measuredMs, scene !== 'rest');
  const [start = []] = steps;
  const westToEast = start.map(({ x }, at) => ({ x, id: at + 1 })).sort((a, b) => a.x - b.x);
  const idsOf = ([from, to]: Pair): Pair => [westToEast[from]?.id ?? 0, westToEast[to]?.id ?? 0];
  const pairs = CALL_RANKS.map(idsOf);
  await mesh.open(start);
  const calls = startCalls(mesh, pairs, FIELD.gapMs);
  await mesh.clock.sleep(FIELD.warmUpMs);
  const endTransfer =
    scene === 'busy' ? await startTransfer(mesh, idsOf(TRANSFER_RANKS)) : undefined;
  let startMs = 0;
  const sent = await mesh.air.meter(() => walk(mesh, steps, (startMs = mesh.clock.nowMs())));
  const transferred = endTransfer?.();
  await Promise.all(calls.map((call) => call.finish(CALL.drainMs)));
  const hasPath = steps.map((places) =>
    pairs.map(([from, to]) => reachable(places, from - 1).has(to - 1)),
  );
  const heard = judgeCalls(calls, FIELD.gapMs, (sentAtMs, call) => {
    const elapsedMs = sentAtMs - startMs;
    return elapsedMs < FIELD.measuredMs && !!hasPath[Math.floor(elapsedMs / STEP_MS)]?.[call];
  });
  return { ...heard, ...transferred, ...sent };
}

/** Each node is given its velocity as well as its place, so that it moves smoothly between steps. */
async function walk(
  { air, clock }: WifiMesh,
  steps: readonly (readonly Vector[])[],
  startMs: number,
): Promise<void> {
  const perS = 1000 / STEP_MS;
  for (const [step, places] of steps.slice(0, -1).entries()) {
    await clock.sleepUntil(startMs + step * STEP_MS);
    for (const [at, place] of places.entries()) {
      const next = steps[step + 1]?.[at] ?? place;
      air.move(at + 1, place, { x: perS * (next.x - place.x), y: perS * (next.y - place.y) });
    }
  }
}
