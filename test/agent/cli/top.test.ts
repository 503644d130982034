import { expect, it } from 'vitest';
import { TopView } from '../../../agent/cli/top/view.js';
import { stateOf, STATUS } from '../../support/reported.js';

const linkTo = (id, changes = {}) => ({ ...STATUS.neighbors[0], id, heardAgoMs: 0, ...changes });
const statusWith = (...neighbors) => stateOf(1, { neighbors });
const screenOf = (view, rows = 40) =>
  view
    .lines(79, rows)
    .map(({ text }) => text)
    .join('\n');
const barOf = (view) => /^█*(?=[·|]+$)/m.exec(screenOf(view))[0].length;

it('draws the signal large, and keeps its peak until that is reset', () => {
  const view = new TopView({}, statusWith(linkTo(2, { rssiDbm: -55 })));
  const strong = barOf(view);
  view.add(statusWith(linkTo(2, { rssiDbm: -71.2 })));
  expect(screenOf(view)).toContain(
    [
      '        ██████    ██            -71.2 dBm',
      '            ██  ████            peak -55.0 dBm',
    ].join('\n'),
  );
  expect(barOf(view)).toBeLessThan(strong - 15);
  view.meter.resetPeak();
  expect(screenOf(view)).toContain('peak -71.2 dBm');
});

it('shows no level for a link that has gone quiet or gone, and waits for it', () => {
  const view = new TopView({ id: 3 }, statusWith(linkTo(2)));
  expect(screenOf(view)).toMatch(/Signal from node 3\n.*not heard/);
  view.add(statusWith(linkTo(2), linkTo(3, { rssiDbm: -60 })));
  view.add(statusWith(linkTo(2), linkTo(3, { rssiDbm: -60, heardAgoMs: 4000 })));
  expect([barOf(view), screenOf(view)]).toEqual([0, expect.stringContaining('silent for 4 s')]);
});

it('meters a radio without RSSI by its quality', () => {
  const view = new TopView({}, statusWith(linkTo(2, { rssiDbm: undefined, quality: 0.5 })));
  expect([barOf(view), screenOf(view)]).toEqual([40, expect.stringContaining('no RSSI')]);
});

it('keeps the chosen link in view on a small screen', () => {
  const view = new TopView(
    {},
    statusWith(...Array.from({ length: 30 }, (_, at) => linkTo(at + 2))),
  );
  view.move(-1);
  const lines = view.lines(79, 23);
  expect([lines.length, lines.at(-1)]).toEqual([
    23,
    { text: expect.stringMatching(/^31 /), tone: 'chosen' },
  ]);
});
