// One seed's run: faults, then recovery, then silence. firmware-docs/internals/testing.md lists the checks.
import { createHash } from 'node:crypto';
import { wiretap } from '../wiretap.js';
import { Inspector } from './inspector.js';
import { Trails } from './loops.js';
import { Orders } from './orders.js';
import { planFor } from './plan.js';
import { Traffic } from './traffic.js';
import { World } from './world.js';

const STEP_MS = 500;
const TABLES_EVERY_STEPS = 4;
/** From the end of the last fault. */
const RECOVERY_MS = 60_000;
/** Also from the end of the last fault. */
const ORDERS_MS = 30_000;
/** From when every flow delivers again. */
const FAILBACK_MS = 10_000;
/** From when the applications stop sending. */
const ARRIVAL_MS = 15_000;
/** From when the applications close their flows. */
const RELEASE_MS = 15_000;
/** A path over several slow links is kept for ten minutes. */
const FORGET_MS = { fast: 130_000, slow: 1_210_000 };

const replayCommand = (seed) => `npm run faults -- --seed ${seed}`;

const hasSlowRadio = ({ radios }) => radios.some(({ model }) => model.bitrateBps < 1e5);

class Violation extends Error {}

/** Gives what happened, with a `failure` if a check failed. `watch` sees the world before it starts. */
export function runSeed(seed, watch = () => {}) {
  const plan = planFor(seed);
  const world = new World(plan);
  const { sim } = world;
  const fail = (check, detail) => {
    throw new Violation(`${check}: ${detail}`);
  };
  const [trails, traffic] = [new Trails(fail), new Traffic(world, fail)];
  const inspector = new Inspector(world, fail);
  const onMessage = watch(world);
  for (const [radio, channel] of sim.channels.entries())
    wiretap(channel, (frame, messages) => {
      for (const message of messages) {
        onMessage?.(frame, message);
        trails.see(frame, message);
        if (plan.radios[radio].minPriority) traffic.checkGuarded(message);
      }
    });
  const trace = traceOf(sim);
  try {
    world.start();
    const checks = { traffic, inspector, orders: new Orders(world) };
    return { ...live(sim, plan, checks, fail), ...traffic.totals, trace: trace() };
  } catch (error) {
    const what = error instanceof Violation ? error.message : error.stack;
    const when = `${plan.profile}, ${plan.radio}, at ${(sim.clock.nowMs() / 1000).toFixed(3)} s`;
    return { failure: `${what} (${when}). Replay: ${replayCommand(seed)}`, trace: trace() };
  }
}

/** Gives a digest of every frame and its time, which any change of behaviour alters. */
function traceOf(sim) {
  const hash = createHash('sha256');
  for (const channel of sim.channels) {
    const { tap } = channel;
    channel.tap = (bytes) => {
      hash.update(String(sim.clock.nowMs())).update(bytes);
      tap(bytes);
    };
  }
  return () => hash.digest('hex').slice(0, 16);
}

function live(sim, plan, { traffic, inspector, orders }, fail) {
  let steps = 0;
  /** Runs until nothing is the matter, and gives the time that took. */
  const settle = (check, limitMs, matter) => {
    for (let tookMs = 0; ; tookMs += STEP_MS) {
      const detail = matter();
      if (!detail) return tookMs;
      if (tookMs >= limitMs) fail(check, `${detail} after ${limitMs / 1000} s`);
      sim.run(STEP_MS);
      inspector.checkRepairs();
      if (++steps % TABLES_EVERY_STEPS === 0 && check !== 'leak') inspector.checkNextNode();
    }
  };
  const nodeThat = (does, id) => id && `node ${id} ${does}`;
  if (plan.deluge)
    sim.clock.after(plan.deluge.atMs, () => inspector.checkTables(sim.node(plan.deluge.node)));

  settle('faults', Infinity, () => sim.clock.nowMs() <= plan.healAtMs);
  const wasOverbooked = !!inspector.overbooked;
  const ordersMs = settle('orders', ORDERS_MS, () => orders.outstanding);
  const recoveryMs =
    ordersMs +
    settle('recovery', RECOVERY_MS - ordersMs, () => {
      const [{ from, to, port, handle } = {}] = traffic.ailing;
      if (from) return `the flow from ${from} to ${to}:${port} (${handle?.state}) does not deliver`;
      return nodeThat('is in an overbooked channel', inspector.overbooked);
    });
  settle('radio', FAILBACK_MS, () => {
    const label = inspector.detoured;
    return label && `flow ${label} is not on the best radio`;
  });
  traffic.stop();
  settle('loss', ARRIVAL_MS, () => traffic.missing);
  traffic.close();
  const releaseMs = settle('reserved', RELEASE_MS, () =>
    nodeThat('has a reservation', inspector.reserving),
  );
  if (plan.waitsToForget)
    settle('leak', FORGET_MS[hasSlowRadio(plan) ? 'slow' : 'fast'], () =>
      nodeThat('has a flow or a packet', inspector.remembering),
    );
  for (const node of inspector.nodes) inspector.checkDrops(node);
  const { longestRepairMs: repairMs } = inspector;
  return {
    faults: plan.faults.length,
    orders: plan.orders.length,
    ordersMs,
    wasOverbooked,
    recoveryMs,
    repairMs,
    releaseMs,
  };
}
