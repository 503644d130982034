// Prints the cost of simulating a mesh of the given size and profile. Needs --expose-gc.
import { performance } from 'node:perf_hooks';
import { checkScenario, runScenario } from '../../dist/sim.js';

const [count, profile] = [Number(process.argv[2]), process.argv[3]];
// As dense and as fast as waypoint50-pause0, and with as many flows, whatever the size.
const sideM = 670 * Math.sqrt(count / 50);
const scenario = checkScenario({
  durationS: 30,
  nodes: [{ type: 'waypoint', count, widthM: sideM, heightM: sideM, maxSpeedMps: 20 }],
  radios: [{ preset: 'wavelan' }],
  traffic: Array.from({ length: 20 }, (_, at) => ({
    type: 'constant',
    from: 2 * at + 1,
    to: 2 * at + 2,
    packetBytes: 64,
    packetsPerS: 4,
    startS: 5 + at,
  })),
});

function liveBytes() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

let world;
const [beforeBytes, startMs] = [liveBytes(), performance.now()];
const result = runScenario(scenario, { profile, prepare: (sim) => (world = sim) });
const tookMs = performance.now() - startMs;
const frames = result.dataTx + result.routingTx + result.beaconTx + result.ackTx;
const kibPerNode = (liveBytes() - beforeBytes) / 1024 / world.ids.length;
console.log(JSON.stringify({ microsecondsPerFrame: (1000 * tookMs) / frames, kibPerNode }));
