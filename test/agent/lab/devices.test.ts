import { describe, expect, it } from 'vitest';
import { checkScenario, KITS, runScenario, Simulation } from '../../../agent/lab/index.js';
import { modelOf } from '../../../agent/lab/scenario/scenario.js';

const CHAIN = {
  durationS: 20,
  nodes: { type: 'line', count: 3, spacingM: 100 },
  radios: {
    device: 'serial',
    pairs: [
      [1, 2],
      [2, 3],
    ],
  },
  traffic: { type: 'constant', from: 1, to: 3, packetsPerS: 10, startS: 3, stopS: 18 },
};
const run = (changes = {}, options = {}) =>
  runScenario(checkScenario({ ...CHAIN, ...changes }), options);

describe('a radio with an antenna', () => {
  // Node 2 is due east, a quarter turn from where node 1's rotator starts.
  const aimed = (antenna, changes = {}) => ({
    nodes: { type: 'line', count: 2, spacingM: 200 },
    radios: [
      { preset: 'ideal', role: 'control' },
      { device: 'serial', role: 'data', pairs: [[1, 2]], antenna: { nodes: [1], ...antenna } },
    ],
    traffic: [],
    ...changes,
  });

  function linkUpAtMs(antenna) {
    let atMs;
    const note = (node) =>
      node.onEvent(({ type, radio }) => {
        if (type === 'linkUp' && radio === 'serial') atMs ??= node.clock.nowMs();
      });
    run(aimed(antenna), { prepare: (sim) => sim.started.on(note) });
    return atMs;
  }

  it('has its link once the rotator has turned', () => {
    expect(linkUpAtMs({ slewDegPerS: 10 })).toBeGreaterThan(8500);
    expect(linkUpAtMs({ slewDegPerS: 10, headingDeg: 70 })).toBeLessThan(6000);
    expect(linkUpAtMs({ slewDegPerS: 10, maxAzimuthDeg: 45, minAzimuthDeg: 0 })).toBeUndefined();
  });

  it.each([
    ['is in none of this', aimed({ nodes: [3] })],
    ['must not be above maxAzimuthDeg', aimed({ minAzimuthDeg: 9, maxAzimuthDeg: 1 })],
    ['cannot be aimed by node 1', aimed({}, { nodes: { ...CHAIN.nodes, gnss: false } })],
    ['to have a radio without one', { radios: { ...CHAIN.radios, antenna: {} } }],
    ['needs a beam to aim', { radios: { preset: 'wifi', antenna: {} } }],
  ])('is refused where it %s', (message, changes) => {
    expect(() => run(changes)).toThrow(message);
  });
});

describe('a radio with a device', () => {
  it("has the kit's channel, with the scenario's changes", () => {
    expect(modelOf({ device: 'serial', rangeM: 300 })).toMatchObject({
      name: 'serial',
      mtuBytes: KITS.serial.channel.mtuBytes,
      rangeM: 300,
    });
  });

  it('runs the real driver, at the speed of its line', () => {
    let sim;
    const result = run({}, { prepare: (one) => (sim = one) });
    expect(result).toMatchObject({ sent: 150, delivered: 150 });
    // Two hops, each with a line at both ends, at 11.52 bytes a millisecond.
    expect(result.medianDelayMs).toBeGreaterThan((4 * 512) / 11.52);
    expect(sim.node(1).status().radios[0].details).toMatchObject({ hearsFarEnd: true });
  });

  it('gives the same run for the same seed', () => {
    const faults = { type: 'loss', chance: 0.1 };
    expect(run({ faults })).toEqual(run({ faults }));
  });

  it('accounts for every packet through crashes, to the last moment', () => {
    const { sent, delivered, drops, inFlight } = run({
      traffic: { ...CHAIN.traffic, stopS: 20 },
      faults: [
        { type: 'crash', nodes: [2], atS: 5, forS: 2 },
        { type: 'crash', nodes: [1], atS: 6, forS: 2 },
      ],
    });
    expect(Object.keys(drops)).toEqual(['crashed', 'sourceDown']);
    expect(inFlight).toBeGreaterThan(0);
    expect(delivered).toBeGreaterThan(0.7 * sent);
  });

  it.each(Object.keys(KITS))('%s sets no timer once its node has crashed', (name) => {
    const sim = new Simulation(1);
    const radios = [{ channel: sim.addChannel(KITS[name].channel), device: KITS[name] }];
    sim.addNode({ id: 1, radios });
    sim.run(10_000);
    sim.crash(1);
    sim.run(60_000);
    let timers = 0;
    const after = sim.clock.after.bind(sim.clock);
    sim.clock.after = (...timer) => (timers++, after(...timer));
    sim.run(60_000);
    expect(timers).toBe(0);
    sim.restart(1);
    sim.run(10_000);
    expect(sim.node(1).status().radios[0].up).toBe(true);
  });

  it.each([
    [{ role: 'data' }, 'radios[0].preset: is missing; set it or device'],
    [{ preset: 'wifi', device: 'serial' }, 'radios[0].device: cannot be used together with preset'],
    [{ device: 'seriall' }, 'did you mean "serial"?'],
  ])('refuses %j', (radio, message) => {
    expect(() => run({ radios: [radio] })).toThrow(message);
  });
});
