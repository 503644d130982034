import { describe, expect, it } from 'vitest';
import { Simulation } from '../../../agent/lab/simulation/simulation.js';
import { PRESETS } from '../../../sim-hal/channel-model.js';
import { FLAWLESS, meshOf, stream } from '../../support/mesh.js';

function measure(sim, request, meanwhile = () => {}) {
  const results = [];
  const stop = sim.node(1).measureSpeed(request, (result) => results.push(result));
  meanwhile(stop);
  for (let step = 0; step < 3000 && results.length === 0; step++) sim.run(100);
  expect(results).toHaveLength(1);
  return results[0];
}

/** What a flow delivers when it is offered more than the path can carry. */
function saturatedKbps(sim, to, bytes, offeredKbps, forMs) {
  const flood = stream(sim, 1, to, { bytes, everyMs: (8 * bytes) / offeredKbps });
  sim.run(forMs);
  const { arrivalsMs } = flood;
  return (8 * bytes * (arrivalsMs.length - 1)) / (arrivalsMs.at(-1) - arrivalsMs[0]);
}

describe('a speed test', () => {
  it.each([
    ['one hop', '1-2', { bitrateBps: 2e6 }, 5000],
    ['three hops that share the air', '1-3-4-2', { bitrateBps: 6e6, mac: 'dcf' }, 5000],
    ['a long delay', '1-2', { bitrateBps: 1e6, delayMs: 150 }, 20_000],
    ['a slow radio', '1-2', { bitrateBps: 9600, mtuBytes: 217 }, 60_000],
  ])('finds what the path can carry over %s', (_, drawing, model, durationMs) => {
    const { sim } = meshOf(drawing, { model, settleMs: 60_000 });
    const result = measure(sim, { to: 2, durationMs, timeoutMs: 30_000 });
    const mostKbps = saturatedKbps(
      meshOf(drawing, { model, settleMs: 60_000 }).sim,
      2,
      result.packetBytes,
      (1.2 * model.bitrateBps) / 1000,
      durationMs,
    );
    expect(result.throughputKbps / mostKbps).toBeGreaterThan(0.85);
    expect(result.throughputKbps / mostKbps).toBeLessThan(1.15);
    expect(result).toMatchObject({ isCutShort: false, path: drawing.split('-').map(Number) });
    expect(result.received / result.sent).toBeGreaterThan(0.98);
    expect(result.loadedRttMs).toBeGreaterThan(result.idleRttMs);
  });

  it('on one radio measures that link, with the loss that resending would hide', () => {
    const sim = new Simulation(1);
    const [fast, slow] = [
      sim.addChannel({ ...PRESETS.ideal, name: 'fast', bitrateBps: 20e6 }),
      sim.addChannel({ ...PRESETS.ideal, name: 'slow', bitrateBps: 1e6 }),
    ];
    for (const id of [1, 2]) sim.addNode({ id, radios: [{ channel: fast }, { channel: slow }] });
    sim.run(10_000);
    slow.setLoss(1, 2, 0.1);
    const { throughputKbps, sent, received, radios } = measure(sim, {
      to: 2,
      radio: 'slow',
      durationMs: 10_000,
    });
    expect(radios).toEqual(['slow']);
    expect(throughputKbps).toBeGreaterThan(750);
    expect(throughputKbps).toBeLessThan(900);
    expect(1 - received / sent).toBeCloseTo(0.1, 1);
    expect(() => measure(sim, { to: 2, radio: 'other' })).toThrow('one of: fast, slow');
    expect(() => measure(sim, { to: 3, radio: 'slow' })).toThrow('node 3 is not heard on slow');
  });

  it.each([undefined, 'ideal'])(
    'keeps to its rate, and leaves a reserved call alone (radio %s)',
    (radio) => {
      const { sim } = meshOf('1-2', { model: { bitrateBps: 2e6 } });
      const call = stream(sim, 1, 2, { rateKbps: 200 });
      expect(measure(sim, { to: 2, radio, maxKbps: 300 }).throughputKbps).toBeCloseTo(300, -1);
      expect(measure(sim, { to: 2, radio }).throughputKbps).toBeGreaterThan(1000);
      expect(call.finish()).toMatchObject(FLAWLESS);
    },
  );

  it('ends when the other node is not there, dies, or the test is stopped, and runs only one at a time', () => {
    const { sim, cut } = meshOf('1-2', { model: { bitrateBps: 2e6 } });
    expect(measure(sim, { to: 9 })).toBeUndefined();
    const stopped = measure(sim, { to: 2, durationMs: 60_000 }, (stop) => {
      sim.run(1000);
      expect(() => sim.node(1).measureSpeed({ to: 2 }, () => {})).toThrow('running already');
      stop();
    });
    expect(stopped.sent).toBeLessThan(250);
    const cutOff = measure(sim, { to: 2, durationMs: 60_000 }, () => (sim.run(1000), cut(1, 2)));
    expect(cutOff.isCutShort).toBe(true);
    // With no answers, little more is sent.
    expect(cutOff.sent).toBeLessThan(250);
  });
});
