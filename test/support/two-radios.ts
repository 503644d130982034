import { Simulation } from '../../agent/lab/simulation/simulation.js';
import { numbered } from './mesh.js';

export const FAST = { name: 'fast', bitrateBps: 20e6 };
/** What a line at 57,600 baud carries. */
export const LINE = { name: 'line', bitrateBps: 46_080, shared: false };

/** A mesh with several radios. Each has a drawing such as '1-2-3 2-4', a `model`, and any settings. */
export function meshWith(radios, { seed = 1, profile, nodes = {}, settleMs = 15_000 } = {}) {
  const sim = new Simulation(seed);
  const fitted = new Map();
  const setters = radios.map(({ drawing, model, only, ...settings }) => {
    const channel = sim.addChannel({ reportsRssi: false, ...model, loss: 1 });
    const set = (text, loss) => {
      for (const chain of text.split(/\s+/)) {
        const ids = chain.split('-').map(Number);
        for (const [at, id] of ids.slice(1).entries()) {
          channel.setLoss(ids[at], id, loss);
          channel.setLoss(id, ids[at], loss);
        }
      }
    };
    set(drawing, 0);
    for (const id of new Set(drawing.split(/\D+/).map(Number))) {
      const own = !only || only === id ? settings : {};
      fitted.set(id, [...(fitted.get(id) ?? []), { channel, ...own }]);
    }
    return { channel, cut: (text) => set(text, 1), join: (text) => set(text, 0) };
  });
  for (const [id, own] of fitted)
    sim.addNode({ id, radios: own, gnss: false, profile, ...nodes[id] });
  sim.run(settleMs);
  return { sim, radios: setters };
}

/** Sends numbered packets at an even rate with `node.send`, and records the delay of each that arrives. */
export function sender(sim, from, to, { port, everyMs = 100, bytes = 100, wrap, ...treatment }) {
  const record = { sentAtMs: [], delaysMs: new Map(), order: [] };
  const [pack, unpack] = wrap ?? [(bytes) => bytes, (bytes) => bytes];
  const listen = (node) =>
    node.id === to &&
    node.listen(port, ({ payload }) => {
      const own = unpack(payload);
      if (!own) return;
      const number = Buffer.from(own).readUInt32BE();
      record.order.push(number);
      record.delaysMs.set(number, sim.clock.nowMs() - record.sentAtMs[number]);
    });
  listen(sim.node(to));
  sim.started.on(listen);
  const send = () => {
    const number = record.sentAtMs.push(sim.clock.nowMs()) - 1;
    sim.node(from).send(to, port, pack(numbered(number, bytes)), treatment);
    timer = sim.clock.after(everyMs, send);
  };
  let timer = sim.clock.after(0, send);
  return Object.assign(record, {
    stop: () => timer.cancel(),
    lost: () => record.sentAtMs.length - record.delaysMs.size,
    /** Of the packets that were sent from this time on. */
    worstMs: (sinceMs = 0) =>
      Math.max(
        ...[...record.delaysMs].map(([at, ms]) => (record.sentAtMs[at] >= sinceMs ? ms : 0)),
      ),
  });
}

export const ownFlow = (sim, id, port) =>
  sim
    .node(id)
    .status()
    .flows.find((flow) => flow.role === 'source' && !flow.copyOf && (!port || flow.port === port));
