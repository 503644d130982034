import { describe, expect, it } from 'vitest';
import { checkScenario, loadScenario, runScenario } from '../../../agent/lab/index.js';

const LINE = {
  durationS: 10,
  nodes: { type: 'line', count: 4, spacingM: 200 },
  radios: { preset: 'ideal' },
  traffic: { type: 'constant', from: 1, to: 3, packetsPerS: 10, startS: 3, stopS: 9 },
};
const verdicts = (expected, changes = {}) =>
  runScenario(checkScenario({ ...LINE, expect: expected, ...changes })).expectations?.map(
    ({ expected, measured, met }) => [expected, measured, met],
  );

describe('expectations', () => {
  it('are absent from the result of a scenario that states none', () => {
    expect(runScenario(checkScenario(LINE))).not.toHaveProperty('expectations');
  });

  it('are each judged by what was measured', () => {
    expect(
      verdicts({
        maxLost: 0,
        minDelivered: 61,
        minDeliveryRatio: 1,
        maxMedianDelayMs: 0.1,
        maxP99DelayMs: 100,
        maxBreaks: 0,
        reroutes: { cause: 'fading' },
        pathsThrough: [2, 4],
      }),
    ).toEqual([
      ['packets lost: at most 0', 0, true],
      ['packets delivered: at least 61', 60, false],
      ['delivery ratio: at least 1', 1, true],
      ['median delay in ms: at most 0.1', expect.any(Number), false],
      ['p99 delay in ms: at most 100', expect.any(Number), true],
      ['breaks: at most 0', 0, true],
      ['reroutes for fading: at least 1', 0, false],
      ['paths through node 2: at least 1', 1, true],
      ['paths through node 4: at least 1', 0, false],
    ]);
  });

  it('count a path that is lost as a break, and packets still waiting as lost', () => {
    const faults = { type: 'crash', nodes: [2], atS: 6.05 };
    expect(verdicts({ maxLost: 0, maxBreaks: 0 }, { faults })).toEqual([
      ['packets lost: at most 0', 29, false],
      ['breaks: at most 0', 1, false],
    ]);
  });

  it('count a repair as a break, and tell reroutes apart by cause and node', () => {
    const positions = [
      { x: 0, y: 0 },
      { x: 180, y: 70 },
      { x: 180, y: -70 },
      { x: 360, y: 0 },
    ];
    const diamond = {
      nodes: { type: 'listed', positions },
      traffic: { ...LINE.traffic, to: 4 },
      faults: [
        { type: 'crash', nodes: [3], forS: 4 },
        { type: 'crash', nodes: [2], atS: 7 },
      ],
    };
    const reroutes = [
      { cause: 'silence', by: 1 },
      { cause: 'silence', by: 3 },
      { cause: 'fading' },
    ];
    const found = verdicts({ maxLost: 0, maxBreaks: 0, reroutes }, diamond);
    expect(found.map(([, measured]) => measured)).toEqual([0, 1, 1, 0, 0]);
  });

  it.each(['handover', 'firmware-docs/examples/board.scenario.yaml'])('of %s are met', (name) => {
    for (const seed of [1, 2]) {
      const { expectations } = runScenario(loadScenario(name), { seed });
      expect(expectations.map(({ met }) => met)).toEqual([true, true, true]);
    }
  });

  it('are missed when there was nothing to measure', () => {
    const found = verdicts({ maxLost: 0, maxP99DelayMs: 5 }, { traffic: [] });
    expect(found.map(([, ...outcome]) => outcome)).toEqual([
      [null, false],
      [null, false],
    ]);
  });

  it.each([
    [{ expect: { pathsThrough: 9 } }, 'expect.pathsThrough: node 9 does not exist'],
    [{ expect: { reroutes: [{ by: 9 }] } }, 'expect.reroutes[0].by: node 9 does not exist'],
    [{ expect: { reroutes: [{ cause: 'fade' }] } }, 'expect.reroutes[0].cause: must be one of'],
    [{ testbed: { nodes: [{ id: 9 }] } }, 'testbed.nodes[0].id: node 9 does not exist'],
    [{ testbed: { nodes: [{ id: 1 }, { id: 1 }] } }, 'testbed.nodes[1].id: is listed twice'],
    [{ testbed: { nodes: [{ id: 1, host: '0.0.0.0' }] } }, 'host: must be one IP address'],
  ])('refuse %j', (changes, message) => {
    expect(() => checkScenario({ ...LINE, ...changes })).toThrow(message);
  });
});
