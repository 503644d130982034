import { Fleet } from '../../agent/fleet/monitor/fleet.js';
import { History } from '../../agent/fleet/monitor/history/history.js';
import { DAY_MS } from '../../agent/fleet/monitor/history/retention.js';
import { HistoryFile } from '../../agent/storage/history-file.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';

export const START_MS = Date.parse('2027-01-01T00:00:00Z');
const EVERYTHING = { filter: 'all', words: [], after: 0, before: Number.MAX_SAFE_INTEGER };

/** A monitor's fleet and history in virtual time, kept in `folder` or else in memory. */
export class Recording {
  clock = new VirtualClock();
  fleet = new Fleet(this.clock, 'default', 'broker:1883');
  warnings = [];

  constructor({
    folder,
    startMs = START_MS,
    keepMs = 30 * DAY_MS,
    maxBytes = 2e9,
    wrap = (file) => file,
  } = {}) {
    this.startMs = startMs;
    this.history = new History(this.fleet, {
      clock: this.clock,
      wallClock: () => this.wallMs,
      storage: folder && wrap(new HistoryFile(folder, 'default', { keepMs, maxBytes })),
      warn: (text) => this.warnings.push(text),
    });
    this.fleet.setBroker(undefined);
  }

  get wallMs() {
    return this.startMs + this.clock.nowMs();
  }

  /** The monitor looks at its fleet at each end of this time. */
  pass(ms) {
    this.fleet.takeChanges();
    this.clock.run(ms);
    this.fleet.takeChanges();
  }

  async events(query = {}, limit = Infinity) {
    const events = [];
    for await (const batch of this.history.events({ ...EVERYTHING, ...query }, limit))
      events.push(...batch);
    return events;
  }
}
