import { describe, expect, it } from 'vitest';
import { checkScenario, runScenario } from '../../../agent/lab/index.js';

const [IDLE_FROM_S, IDLE_UNTIL_S] = [1800, 3600];
const SHAPES = {
  'in a huddle': { type: 'grid', count: 10, spacingM: 500 },
  'in two rows': { type: 'grid', count: 10, columns: 5, spacingM: 3200 },
  'in a line': { type: 'line', count: 10, spacingM: 4000 },
};

describe.each(Object.keys(SHAPES))('ten nodes on 1,200 bit/s TNCs, %s', (shape) => {
  it.each([1, 2, 3])(
    'form a mesh, idle under 0.05 of the channel, and deliver (seed %i)',
    (seed) => {
      const scenario = checkScenario({
        durationS: 6000,
        nodes: [SHAPES[shape]],
        radios: [{ device: 'kiss' }],
        traffic: [
          {
            type: 'constant',
            from: 1,
            to: 10,
            packetBytes: 40,
            packetsPerS: 1 / 60,
            startS: IDLE_UNTIL_S,
            stopS: 5400,
          },
        ],
      });
      let onAirMs = 0;
      // Every node's frames count, with key-up time and headers, as if all were in one place.
      const measure = ([channel]) => {
        const { preambleMs, overheadBytes, bitrateBps } = channel.model;
        channel.tap = (frame) =>
          (onAirMs += preambleMs + (8000 * (frame.length + overheadBytes)) / bitrateBps);
      };
      const prepare = ({ clock, channels }) => {
        clock.after(1000 * IDLE_FROM_S, () => measure(channels));
        clock.after(1000 * IDLE_UNTIL_S, () => (channels[0].tap = undefined));
      };
      expect(runScenario(scenario, { seed, prepare })).toMatchObject({ sent: 30, delivered: 30 });
      const share = onAirMs / 1000 / (IDLE_UNTIL_S - IDLE_FROM_S);
      expect(share).toBeGreaterThan(0);
      expect(share).toBeLessThan(0.05);
    },
  );
});
