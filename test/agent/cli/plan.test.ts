import { afterAll, describe, expect, it } from 'vitest';
import { Workspace } from '../../support/processes.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

const plan = (line) => workspace.forehop('plan', ...line.split(' '));
const planned = async (line) => JSON.parse((await plan(`${line} --json`)).stdout);
const TDR = '--nodes 60 --width-m 1500 --height-m 1000 --range-m 300 --max-speed-mps 10';

/** Each value must round to its figure, and have had digits to lose. */
function expectFigures(values, figures) {
  const expected = figures.split(' ');
  const asPrinted = values.map((value, at) => {
    const decimals = /\.(\d+)/.exec(expected[at])[1].length;
    return expected[at].includes('e') ? value.toExponential(decimals) : value.toFixed(decimals);
  });
  expect(asPrinted).toEqual(expected);
  for (const value of values) expect(String(value).length).toBeGreaterThan(12);
}

describe("forehop plan gives the TDR paper's figures", () => {
  it.each([
    [2000, 1500, '14.0 12.0'],
    [2000, 2000, '10.5 9.2'],
    [2500, 2000, '8.4 7.5'],
  ])('for neighbours in %i × %i m', async (width, height, figures) => {
    const { neighbors } = await planned(
      `--nodes 150 --range-m 300 --width-m ${width} --height-m ${height}`,
    );
    expectFigures([neighbors.withoutEdges, neighbors.withEdges], figures);
  });

  it.each([
    [0.2, '6.037e-5 3.1403e-4 5.676e-4 8.2115e-4', '6.5055e-5 6.4991e-5', '6.5e-5 6.5e-5'],
    [0.6, '0.0098 0.0163 0.0228 0.0292', '0.0102 0.0101', '0.0109 0.0109'],
  ])('for searches with %d of nodes busy', async (busy, byHops, byFanout, deeper) => {
    const { routes } = await planned(`${TDR} --busy-share ${busy}`);
    const failures = routes.map((route) => route.searchFailure);
    expectFigures(
      failures.map((failure) => failure[1]),
      byHops,
    );
    expectFigures([failures[1][2], failures[1][3]], byFanout);
    expectFigures([failures[2][2], failures[3][2]], deeper);
  });

  it('for lifetimes', async () => {
    const { linkBreakChance, routes } = await planned(
      `${TDR} --relative-sigma-mps 7 --within-s 5,15,20,30,60`,
    );
    const within = (times) => linkBreakChance.filter(({ withinS }) => times.includes(withinS));
    expectFigures(
      within([5, 20, 60]).map(({ uniform }) => uniform),
      '0.106 0.408 0.788',
    );
    expectFigures(
      within([15, 30, 60]).map(({ rayleigh }) => rayleigh),
      '0.275 0.519 0.798',
    );
    const [oneHop, ...longer] = routes.map((route) => route.meanLifetimeS.uniform);
    expect(oneHop).toBeNull();
    expectFigures(longer, '20.8 13.1 9.9');
  });
});

describe('forehop plan', () => {
  it('lays a plan out for reading', async () => {
    const { code, stdout } = await plan('--busy-share 0.2');
    expect(code).toBe(0);
    expect(stdout).toMatch(/^neighbours +8\.9 a node \(11\.1 without/m);
    expect(stdout).toMatch(/^buffer +64 packets for 10 flows/m);
    expect(stdout).toMatch(/^quorum +2 heads/m);
    expect(stdout).toMatch(/mean, uniform speeds +- +20\.8 s +13\.1 s +9\.9 s/);
    // 180 s over 20.8 s, times the 3 nodes of a directed search or the 11.3 of a flood.
    expect(stdout).toMatch(/reroutes +- +8\.7 .*\n.*fanout 2 +- +26\.0 .*\n.*flooding +- +97\.9 /);
    expect(stdout).toMatch(/fanout 2 +6\.037\de-5 +6\.5055e-5/);
    expect(stdout).not.toContain('warning');
  });

  it('plans a static mesh, and warns with a cure for each shortfall', async () => {
    const { code, stdout } = await plan(
      '--max-speed-mps 0 --nodes 20 --flows-per-hour 100 --failures-per-hour 5000',
    );
    expect(code).toBe(0);
    expect(stdout).toContain('Nothing moves');
    expect(stdout).toMatch(/too sparse.* 44 nodes, or a range of 457 m/);
    expect(stdout).toContain('go by that figure and not by the table');
    expect(stdout).toMatch(/--flows-per-hour well under 45\.\d/);
    expect(stdout).toMatch(/even 16 heads .* Shorten --update-period-s/);
  });

  it.each([
    ['--nodes 1', '--nodes must be a whole number from 2 to 65534, not 1'],
    ['--range-m 300m', /--range-m.*plain number/],
    ['--max-speed-mps -3', '--max-speed-mps must be a number from 0 to 10000'],
    ['--within-s 5,-1', '--within-s must be a number from 0'],
    ['--flow-kbps 2000', /--flow-kbps \(2000\) cannot exceed --capacity-kbps \(1000\); lower/],
  ])('refuses %s', async (line, message) => {
    const { code, stdout, stderr } = await plan(line);
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(message);
  });
});
