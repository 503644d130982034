// What the user is looking at. It is kept in the page's address, so that it can be passed on.
import { EVENT_FILTERS } from '../../agent/fleet/monitor/view.js';
import { addressOf } from './ask.js';

export const EVENT_LISTS = [...EVENT_FILTERS, 'node'] as const;
export const TRAIL_MINUTES = [0, 1, 10, 60, 1440];
const USUAL = { show: 'notable', trails: 10 } as const;
/** Browsers refuse to change the address many times a second, as a replay would. */
const SAVE_AFTER_MS = 400;

export class ViewState {
  /** The chosen node. */
  node?: number;
  /** The wall time that is replayed. Without one, the page is live. */
  atMs?: number;
  /** Which events are listed, and the searches in the events and in the nodes. */
  show: (typeof EVENT_LISTS)[number];
  eventSearch: string;
  nodeSearch: string;
  trailMinutes: number;
  showsSignal: boolean;
  private timer?: ReturnType<typeof setTimeout>;

  /** What cannot be read is left at its default. */
  constructor() {
    const query = new URLSearchParams(location.search);
    const at = query.get('at') ?? '';
    const atMs = /^\d{1,13}$/.test(at)
      ? Number(at)
      : Date.parse(at.replace(/ (?=\d\d:\d\d$)/, '+'));
    this.node = /^[1-9]\d{0,4}$/.test(query.get('node') ?? '')
      ? Number(query.get('node'))
      : undefined;
    this.atMs = atMs >= 0 ? atMs : undefined;
    this.show = EVENT_LISTS.find((name) => name === query.get('show')) ?? USUAL.show;
    this.eventSearch = query.get('q') ?? '';
    this.nodeSearch = query.get('find') ?? '';
    this.trailMinutes =
      TRAIL_MINUTES.find((one) => `${one}` === query.get('trails')) ?? USUAL.trails;
    this.showsSignal = query.has('signal');
  }

  saveSoon(): void {
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      const address = addressOf(location.pathname, {
        node: this.node,
        at: this.atMs === undefined ? undefined : new Date(this.atMs).toISOString(),
        show: this.show === USUAL.show ? undefined : this.show,
        q: this.eventSearch,
        find: this.nodeSearch,
        trails: this.trailMinutes === USUAL.trails ? undefined : this.trailMinutes,
        signal: this.showsSignal ? 1 : undefined,
      });
      if (address !== location.pathname + location.search) history.replaceState(null, '', address);
    }, SAVE_AFTER_MS);
  }
}
