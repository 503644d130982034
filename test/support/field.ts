// Nodes at rest, scattered so that each has about the same number of neighbours at any size.
import { Simulation } from '../../agent/lab/simulation.js';
import { PRESETS } from '../../sim-hal/channel-model.js';
import { standingAt } from '../../sim-hal/movement.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';

const RANGE_M = 250;

/** Hops from `start` to each node that it can reach. */
export function hopsFrom(start, neighborsOf) {
  const hops = new Map([[start, 0]]);
  for (const [node, count] of hops)
    for (const next of neighborsOf(node)) if (!hops.has(next)) hops.set(next, count + 1);
  return hops;
}

export function fieldOf(count, { profile, seed = 1, degree = 12, preset = 'ideal', ...settings }) {
  const random = new SeededRandom(seed).fork('field');
  const sideM = RANGE_M * Math.sqrt((Math.PI * count) / degree);
  const ids = Array.from({ length: count }, (_, at) => at + 1);
  const places = ids.map(() => ({ x: sideM * random.fraction(), y: sideM * random.fraction() }));
  const graph = places.map(({ x, y }, at) =>
    ids.filter(
      (id) => id !== at + 1 && Math.hypot(places[id - 1].x - x, places[id - 1].y - y) < RANGE_M,
    ),
  );
  const sim = new Simulation(seed);
  const channel = sim.addChannel(PRESETS[preset]);
  for (const id of ids)
    sim.addNode({
      id,
      profile,
      movement: standingAt(places[id - 1]),
      radios: [{ channel }],
      ...settings,
    });
  const pick = (items) => items[Math.floor(random.fraction() * items.length)];
  const neighborsOf = (id) => graph[id - 1].filter((other) => sim.isRunning(other));
  /** Two living nodes that have a path, and its length. */
  const pair = () => {
    const from = pick(ids.filter((id) => sim.isRunning(id) && neighborsOf(id).length > 0));
    const [to, hops] = pick([...hopsFrom(from, neighborsOf)].slice(1));
    return { from, to, hops };
  };
  return { sim, ids, neighborsOf, pair };
}

/** All but data, that all nodes have handed to their radios. */
export function controlBytes(sim) {
  return sim.ids
    .map((id) => sim.node(id).status().counters.tx)
    .reduce((sum, { routing, beacon, ack }) => sum + routing.bytes + beacon.bytes + ack.bytes, 0);
}

/** Sends a packet a second between two nodes, for three seconds. */
export function converse(sim, { from, to }) {
  const talk = { flow: sim.node(from).openFlow({ to, port: 100 }), received: 0 };
  sim.node(to).listen(100, (datagram) => datagram.from === from && talk.received++);
  for (const atMs of [0, 1000, 2000]) sim.clock.after(atMs, () => talk.flow.send(Buffer.alloc(64)));
  return talk;
}
