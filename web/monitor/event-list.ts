import { html } from '../common/dom.js';
import { capitalized } from '../common/format.js';
import { Choice, emptyState } from '../common/widgets.js';
import { ROUTES } from '../../agent/fleet/monitor/view.js';
import type { StoredEvent } from '../../agent/fleet/monitor/view.js';
import { addressOf, Question } from './ask.js';
import type { Parameters } from './ask.js';
import type { Fleet } from './fleet.js';
import { formatMoment, nodeButton, panel, searchBox } from './parts.js';
import { actionButton, onAction, patch } from './patch.js';
import { EVENT_LISTS } from './view-state.js';
import type { ViewState } from './view-state.js';

const PAGE_EVENTS = 60;
/** The report that shows what a node's event told of follows it within about a second. */
const [REPORT_LAG_MS, SAMPLE_LAG_MS] = [1500, 300];
/** A search may have to read the whole history, so it is repeated only this often. */
const SEARCH_EVERY_MS = 5000;

const LIST_NAMES: Record<ViewState['show'], string> = {
  notable: 'Notable',
  warnings: 'Warnings',
  reroutes: 'Reroutes',
  all: 'Everything',
  node: 'Chosen node',
};

/** The stored events, newest first. The list holds still while it is scrolled, so that it can be read. */
export class EventList {
  private readonly body = html('div', { tabindex: 0 });
  private readonly paused = html('small', { hidden: '' }, 'Paused while scrolled');
  private readonly pager = html('div', { class: 'pager' });
  private readonly search = searchBox('Search the events', 'Search');
  private readonly filter = new Choice<ViewState['show']>('Show', () => this.restart());
  private readonly csv = html('a', { download: '', title: 'Export all matching events' }, 'CSV');
  readonly element = panel(
    'Events',
    [
      this.paused,
      this.pager,
      this.csv,
      html('div', { class: 'filters' }, this.search, this.filter.element),
    ],
    this.body,
  );
  private readonly events = new Question<StoredEvent[]>(() => this.draw());
  /** Where each page that the user has turned to starts. With none, the newest events are shown. */
  private pages: Parameters[] = [];
  /** The replayed time that the list has last made sure to include. */
  private followedMs?: number;

  constructor(
    private readonly fleet: Fleet,
    private readonly changed: () => void,
  ) {
    this.filter.offer(EVENT_LISTS, (show) => LIST_NAMES[show], fleet.view.show);
    this.search.value = fleet.view.eventSearch;
    this.search.addEventListener('input', () => this.restart());
    this.body.addEventListener('scroll', () => (this.paused.hidden = this.body.scrollTop === 0));
    onAction(this.pager, 'newer', () => this.turnTo(this.pages.slice(0, -1)));
    onAction(this.pager, 'older', () => {
      const before = this.events.answer?.[PAGE_EVENTS - 1]?.cursor;
      if (before && before !== this.pages.at(-1)?.before) this.turnTo([...this.pages, { before }]);
    });
  }

  draw(): void {
    const { fleet, events, query } = this;
    this.followTime();
    this.csv.href = addressOf(ROUTES.eventsCsv, query);
    const lacksNode = fleet.view.show === 'node' && fleet.selected === undefined;
    const address = addressOf(ROUTES.events, {
      ...query,
      ...this.pages.at(-1),
      limit: PAGE_EVENTS,
    });
    const isHeld =
      address === events.answered && (this.body.scrollTop > 0 || this.pages.length > 0);
    const version = query.q ? Math.floor(performance.now() / SEARCH_EVERY_MS) : fleet.logVersion;
    if (fleet.latest && !fleet.outage && !isHeld && !lacksNode) events.ask(address, version);
    const shown = lacksNode ? [] : (events.answer ?? []);
    const none = events.answer || !query.q ? 'No such events yet.' : 'Searching…';
    const why = lacksNode ? 'Choose a node to see its events.' : none;
    const list = html('ol', { class: 'entries' }, ...shown.map((event) => drawEvent(event, fleet)));
    const problem = fleet.outage ? undefined : events.problem;
    patch(this.body, shown.length > 0 && !problem ? list : emptyState(problem ?? why));
    const turn = (action: string, label: string, face: string, can: boolean): HTMLElement =>
      actionButton(
        action,
        '',
        { 'aria-label': label, title: label, 'aria-disabled': `${!can}` },
        face,
      );
    patch(
      this.pager,
      turn('newer', 'Newer events', '‹', this.pages.length > 0),
      turn('older', 'Older events', '›', shown.length === PAGE_EVENTS),
    );
  }

  private get query(): Parameters {
    const { show, node, eventSearch } = this.fleet.view;
    return { ...(show === 'node' ? { node } : { show }), q: eventSearch.trim() };
  }

  /** Turns to the replayed time, unless that is among the events that are shown. */
  private followTime(): void {
    const { atMs } = this.fleet.view;
    if (atMs === this.followedMs) return;
    this.followedMs = atMs;
    const times = this.events.answer?.map(momentOf);
    const [newestMs = 0, oldestMs = 0] = [
      this.pages.length > 0 ? times?.[0] : Infinity,
      times?.[PAGE_EVENTS - 1],
    ];
    if (atMs !== undefined && times && oldestMs <= atMs && atMs <= newestMs) return;
    this.pages = atMs === undefined ? [] : [{ to: atMs }];
    this.body.scrollTop = 0;
  }

  private restart(): void {
    this.fleet.view.show = this.filter.value ?? 'notable';
    this.fleet.view.eventSearch = this.search.value;
    // A search of a long history takes seconds, and the last one's matches must not stand meanwhile.
    this.events.forget();
    this.turnTo([]);
  }

  private turnTo(pages: Parameters[]): void {
    this.pages = pages;
    this.body.scrollTop = 0;
    this.changed();
  }
}

/** The moment at which the fleet's picture shows what the event told of. */
function momentOf(event: StoredEvent): number {
  return Date.parse(event.time) + (event.nodeTime === undefined ? SAMPLE_LAG_MS : REPORT_LAG_MS);
}

function drawEvent(event: StoredEvent, fleet: Fleet): HTMLElement {
  const { cursor, time, node, name, type, level, text } = event;
  const words =
    node === undefined ? [capitalized(text)] : [nodeButton(node, fleet, name), ` ${text}`];
  const isLater = Date.parse(time) > (fleet.view.atMs ?? Infinity);
  const when = formatMoment(Date.parse(time), fleet.wallMs);
  const label = {
    class: 'link-button',
    title: 'Replay this moment',
    'aria-label': `Replay ${when}`,
  };
  return html(
    'li',
    {
      class: `${level} ${type === 'rerouted' ? type : ''} ${isLater ? 'later' : ''}`,
      'data-key': cursor,
    },
    actionButton('replay', `${momentOf(event)} ${node ?? ''}`, label, html('time', {}, when)),
    html('p', {}, ...words),
  );
}
