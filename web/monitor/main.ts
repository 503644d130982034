// The monitor's entry in the browser.
import { html } from '../common/dom.js';
import { ROUTES } from '../../agent/fleet/monitor/view.js';
import type { Moment } from '../../agent/fleet/monitor/view.js';
import { addressOf, Question } from './ask.js';
import { followMonitor } from './connection.js';
import { DemoBar } from './demo.js';
import { DetailPanel } from './detail-panel.js';
import { EventList } from './event-list.js';
import { FleetMap } from './fleet-map.js';
import { Fleet } from './fleet.js';
import { Masthead } from './masthead.js';
import { NodeTable } from './node-table.js';
import { onAction } from './patch.js';
import { TimeBar } from './time-bar.js';
import { TroubleList } from './trouble-list.js';

/** A large fleet is drawn less often, which leaves the browser time for its user. */
const [MIN_PAUSE_MS, PAUSE_PER_NODE_MS] = [100, 0.5];
/** Ages keep counting while nothing comes. */
const IDLE_MS = 1000;

const fleet = new Fleet();
const [masthead, troubles] = [new Masthead(), new TroubleList()];
const [table, events] = [new NodeTable(fleet), new EventList(fleet, draw)];
const [detail, demo] = [new DetailPanel(fleet), new DemoBar(fleet)];
const [timeBar, moments] = [new TimeBar(fleet, draw), new Question<Moment>(draw)];
const map = new FleetMap(
  fleet,
  {
    pick: select,
    move: (node, to) => void demo.send({ action: 'move', node, ...to }),
    changed: () => map.draw(),
  },
  timeBar.element,
);
let drawnAtMs = -Infinity;
let timer: ReturnType<typeof setTimeout> | undefined;
/** What had the focus when the detail opened, and gets it back. */
let opener: Element | null = null;

function draw(): void {
  const { atMs } = fleet.view;
  fleet.view.saveSoon();
  if (atMs === undefined) moments.forget();
  else moments.ask(addressOf(ROUTES.moment, { at: atMs }));
  fleet.show(moments.answer);
  masthead.draw(fleet, moments.problem);
  if (!document.hidden) {
    troubles.draw(fleet);
    for (const part of [demo, timeBar, table, events, detail, map]) part.draw();
  }
  drawnAtMs = performance.now();
  drawAfter(Math.max(IDLE_MS, pauseMs()));
}

function pauseMs(): number {
  return Math.max(MIN_PAUSE_MS, PAUSE_PER_NODE_MS * fleet.nodes.size);
}

function drawAfter(restMs: number): void {
  clearTimeout(timer);
  timer = setTimeout(draw, drawnAtMs + restMs - performance.now());
}

function select(id?: number): void {
  if (id === fleet.selected) return;
  if (!detail.element.contains(document.activeElement)) opener = document.activeElement;
  fleet.view.node = id;
  draw();
  if (id !== undefined) {
    map.reveal(id);
    detail.element.focus({ preventScroll: true });
  } else if (opener instanceof HTMLElement) opener.focus({ preventScroll: true });
}

const { body } = document;
onAction(body, 'select', (id) => select(id ? Number(id) : undefined));
onAction(body, 'live', () => timeBar.go(undefined));
onAction(body, 'replay', (value) => {
  const [atMs, id] = value.split(' ').map(Number);
  timeBar.setPlaying(false);
  timeBar.go(Math.min(atMs ?? 0, fleet.wallMs - 1));
  if (id) select(id);
  // On a small screen the map is at the top of the page, far from the events.
  scrollTo(0, 0);
});
onAction(body, 'killRelay', () => demo.killRelay());
onAction(body, 'reviveAll', () => demo.reviveAll());
for (const action of ['kill', 'revive'] as const)
  onAction(body, action, (id) => void demo.send({ action, node: Number(id) }));
onAction(body, 'step', (way) => demo.step(way));
addEventListener('keydown', ({ key }) => key === 'Escape' && select());
document.addEventListener('visibilitychange', draw);

const panels = [map, troubles, detail, table, events].map(({ element }) => element);
const pinned = html('div', { class: 'pinned' }, masthead.banner, masthead.reminder, demo.element);
body.append(masthead.element, pinned, html('main', {}, ...panels));
draw();
followMonitor(
  (update) => {
    fleet.take(update);
    drawAfter(update.isWhole ? 0 : pauseMs());
  },
  (outage) => {
    fleet.lose(outage);
    draw();
  },
);
