// The quick part of `npm run bench:ns2`.
import { afterAll, describe, expect, it } from 'vitest';
import { runChain, sustains } from '../support/chain.js';
import { Workspace } from '../support/processes.js';
import { agreesWithNs2, CHAINS, replay, SCENARIOS } from '../support/reference.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

describe('beside ns-2', () => {
  it.each(CHAINS.filter(({ nodes }) => [2, 5, 15].includes(nodes)))(
    'a chain of $nodes with RTS from $rts_threshold bytes carries as much, as fast',
    ({
      nodes,
      rts_threshold: rts,
      sustainable_kbps: kbps,
      light_load_median_delay_ms: delayMs,
    }) => {
      expect([sustains(nodes, rts, 0.9 * kbps), sustains(nodes, rts, 1.1 * kbps)]).toEqual([
        true,
        false,
      ]);
      expect(Math.abs(runChain(nodes, rts, 100).medianDelayMs / delayMs - 1)).toBeLessThan(0.1);
    },
  );

  it('aodv loses as much of an overload', async () => {
    const scenario = SCENARIOS.find(({ scenario }) => scenario === 'waypoint30-900kbps');
    const { stdout } = await workspace.forehop(...replay(scenario, 'aodv', '1-3'));
    const { runs, summary } = JSON.parse(stdout);
    expect(runs.map(({ drops }) => drops.unexplained)).toEqual([undefined, undefined, undefined]);
    expect(summary[0].deliveryRatio.mean).toSatisfy((ratio) =>
      agreesWithNs2(scenario.scenario, ratio),
    );
  });
});
