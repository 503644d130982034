// What a large fleet publishes: a recording of real nodes in the simulator, repeated side by side.
import { VERSION } from '../../../agent/daemon/version.js';
import { Simulation } from '../../../agent/lab/simulation/simulation.js';
import { METRES_PER_DEGREE } from '../../../codecs/geo.js';
import { PRESETS } from '../../../sim-hal/channel-model.js';

export const INTERVAL_MS = 5000;
const [COLUMNS, ROWS, SPACING_M, SWAY_M] = [10, 5, 130, 35];
const TILE_NODES = COLUMNS * ROWS;
const TILES_A_ROW = 5;
const ROUNDS = 12;

/** For each round and node, its status and the events since the round before. */
export function record() {
  const sim = new Simulation(1);
  const radios = [{ channel: sim.addChannel(PRESETS.wifi) }];
  const nodes = Array.from({ length: TILE_NODES }, (_, at) => {
    const movement = (atMs) => {
      const angle = (2 * Math.PI * atMs) / (ROUNDS * INTERVAL_MS) + 2.4 * at;
      return {
        x: (at % COLUMNS) * SPACING_M + SWAY_M * Math.cos(angle),
        y: Math.floor(at / COLUMNS) * SPACING_M + SWAY_M * Math.sin(angle),
      };
    };
    return sim.addNode({ id: at + 1, radios, movement });
  });
  sim.run(INTERVAL_MS);
  for (let row = 0; row < ROWS; row++) {
    const source = nodes[row * COLUMNS];
    const flow = source.openFlow({ to: TILE_NODES - row * COLUMNS, port: 100, rateKbps: 16 });
    const send = () => (flow.send(new Uint8Array(400)), source.clock.after(250, send));
    send();
  }
  const events = nodes.map(() => []);
  for (const node of nodes) node.onEvent((event) => events[node.id - 1].push(event));
  return Array.from({ length: ROUNDS }, () => {
    sim.run(INTERVAL_MS);
    return nodes.map((node, at) => ({ status: node.status(), events: events[at].splice(0) }));
  });
}

/** The topics and payloads of one node in one round. With `changes` false, it has no state. */
export function messagesOf(recording, id, round, changes = {}) {
  const tile = Math.floor((id - 1) / TILE_NODES);
  const { status, events } = recording[round % ROUNDS][(id - 1) % TILE_NODES];
  const time = new Date().toISOString();
  const state = changes && {
    ...{ format: 1, name: `vehicle-${id}`, network: 'default', version: VERSION, profile: 'auto' },
    ...{ time, uptimeMs: 3_600_000 + round * INTERVAL_MS, sampleAgeMs: 0, intervalMs: INTERVAL_MS },
    ...inTile(status, tile),
    warnings: [],
    mqtt: { connected: true, droppedEvents: 0 },
    ...changes,
  };
  const stamp = (event, at) => ({ ...inTile(event, tile), node: id, seq: 100 * round + at, time });
  return [
    ...(round === 0 ? [['availability', 'online']] : []),
    ...(state ? [['state', JSON.stringify(state)]] : []),
    ...events.map((event, at) => ['event', JSON.stringify(stamp(event, at))]),
  ].map(([kind, payload]) => [`forehop/default/${id}/${kind}`, payload]);
}

const moved = new Map();

function inTile(report, tile) {
  if (!moved.has(report)) moved.set(report, []);
  return (moved.get(report)[tile] ??= moveToTile(report, tile));
}

/** Moves every node id and position to another tile. */
function moveToTile(report, tile) {
  const shifted = (id) => id + tile * TILE_NODES;
  return JSON.parse(JSON.stringify(report), function (key, value) {
    if (key === 'id') return 'port' in this ? value : shifted(value);
    if (['head', 'source', 'destination', 'neighbor', 'by', 'at'].includes(key))
      return shifted(value);
    if (key === 'path' || key === 'detour') return value.map(shifted);
    if (key === 'longitudeDeg')
      return value + ((tile % TILES_A_ROW) * COLUMNS * SPACING_M) / METRES_PER_DEGREE;
    if (key === 'latitudeDeg')
      return value + (Math.floor(tile / TILES_A_ROW) * ROWS * SPACING_M) / METRES_PER_DEGREE;
    return value;
  });
}
