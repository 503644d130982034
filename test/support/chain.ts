import { PRESETS } from '../../sim-hal/channel-model.js';
import { Channel } from '../../sim-hal/channel.js';
import { standingAt } from '../../sim-hal/movement.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';

const PAYLOAD_BYTES = 1000;
const IP_BYTES = 20;
const [FLOW_MS, WARM_UP_MS, DRAIN_MS] = [60_000, 10_000, 10_000];

/** The MAC alone, as in the ns-2 reference: one flow along radios 200 m apart, on a fixed route. */
export function runChain(nodes, rtsThresholdBytes, offeredKbps, seed = 1) {
  const clock = new VirtualClock();
  const channel = new Channel(clock, new SeededRandom(seed), {
    ...PRESETS.wavelan,
    rtsThresholdBytes,
  });
  const delaysMs = [];
  let [sent, measured] = [0, 0];
  const radios = Array.from({ length: nodes }, (_, at) => {
    const radio = channel.attach(at + 1, standingAt({ x: 200 * at, y: 0 }));
    const arrive = (bytes) => {
      delaysMs.push(clock.nowMs() - bytes.readDoubleBE());
      if (clock.nowMs() >= WARM_UP_MS && clock.nowMs() < FLOW_MS) measured++;
    };
    radio.listen({
      frame: at === nodes - 1 ? arrive : (bytes) => radio.send(bytes, String(at + 2), 'data'),
    });
    return radio;
  });
  const send = () => {
    const bytes = Buffer.alloc(PAYLOAD_BYTES + IP_BYTES);
    bytes.writeDoubleBE(clock.nowMs());
    radios[0].send(bytes, '2', 'data');
    sent++;
    if (clock.nowMs() < FLOW_MS) clock.after((8 * PAYLOAD_BYTES) / offeredKbps, send);
  };
  send();
  clock.run(FLOW_MS + DRAIN_MS);
  return {
    deliveryRatio: delaysMs.length / sent,
    goodputKbps: (8 * PAYLOAD_BYTES * measured) / (FLOW_MS - WARM_UP_MS),
    medianDelayMs: delaysMs.sort((a, b) => a - b)[delaysMs.length >> 1],
  };
}

export function sustains(nodes, rtsThresholdBytes, offeredKbps) {
  const { deliveryRatio, goodputKbps } = runChain(nodes, rtsThresholdBytes, offeredKbps);
  return deliveryRatio >= 0.99 && goodputKbps >= 0.99 * offeredKbps;
}

/** The highest rate that is carried, by bisection to 10 kbit/s. */
export function sustainableKbps(nodes, rtsThresholdBytes) {
  let [low, high] = [0, 200];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (sustains(nodes, rtsThresholdBytes, 10 * middle)) low = middle;
    else high = middle;
  }
  return 10 * low;
}
