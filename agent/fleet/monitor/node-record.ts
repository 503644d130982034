import type { EventReport, StateReport } from '../reports.js';
import { CloneWatch } from './clone-watch.js';
import { SignalLog } from './signal-log.js';
import { NO_REPORT, summarize } from './summary.js';
import type { FlowView, LogEntry } from './view.js';
import { WarningWatch } from './warning-watch.js';

/** For a report that does not say when the next is due. */
const USUAL_INTERVAL_MS = 5000;
/** A report is well overdue when two in a row have not come. */
const OVERDUE_INTERVALS = 2;
const GRACE_MS = 2000;
const REMEMBERED_EVENTS = 16;
/** A broker that shuts down publishes every will within this time before it closes our connection. */
const SHUTDOWN_MS = 2000;

/** All that the monitor has heard of one node. Its times are the monitor's own. */
export class NodeRecord {
  /** Its last report, kept as text because that is small and costs the collector nothing. */
  json = '';
  summary = NO_REPORT;
  /** Unknown until a report arrives that the broker had not merely retained. */
  sampledAtMs?: number;
  overdueAtMs = Infinity;
  offlineAtMs?: number;
  readonly signals = new SignalLog();
  readonly clones = new CloneWatch();
  readonly warnings = new WarningWatch();
  /** When the report after the last one that had a known age was overdue. */
  private signalsHoldUntilMs = Infinity;
  /** Its will came from the broker's own shutdown, and the broker may have retained it. */
  private hasFalseWill = false;
  private earlierFlows: readonly FlowView[] = [];
  private readonly recentEvents: string[] = [];

  constructor(readonly id: number) {}

  get state(): StateReport | undefined {
    return this.json ? JSON.parse(this.json) : undefined;
  }

  /**
   * `heardAtMs` is unknown for a retained report, which may have lain at the broker for years.
   * Says whether the report shows that the node has restarted.
   */
  report(state: StateReport, json: string, heardAtMs: number | undefined): boolean {
    // After a reconnection the broker repeats what we had, and we still know its age.
    if (heardAtMs === undefined && json === this.json) return false;
    const { sampleAgeMs = 0, intervalMs = USUAL_INTERVAL_MS } = state;
    const sampledAtMs = heardAtMs === undefined ? undefined : Math.round(heardAtMs - sampleAgeMs);
    const hasRestarted = this.isOfLaterRun(state.uptimeMs, sampledAtMs);
    this.json = json;
    this.earlierFlows = this.summary.flows;
    this.summary = summarize(state);
    this.sampledAtMs = sampledAtMs;
    this.overdueAtMs = (this.sampledAtMs ?? Infinity) + OVERDUE_INTERVALS * intervalMs + GRACE_MS;
    if (this.sampledAtMs === undefined) return hasRestarted;
    // A node that publishes for itself is at the broker, though we may have missed its `online`.
    if (!state.via && this.sampledAtMs > (this.offlineAtMs ?? Infinity))
      this.offlineAtMs = undefined;
    this.hasFalseWill = false;
    this.clones.add(this.sampledAtMs, state.uptimeMs);
    // One twin's place would draw the other's links across the map, and their signals would mix.
    if (this.clones.suspects(this.sampledAtMs)) {
      this.summary = { ...this.summary, position: undefined };
      return false;
    }
    if (hasRestarted || this.sampledAtMs > this.signalsHoldUntilMs) this.signals.interrupt();
    this.signalsHoldUntilMs = this.overdueAtMs;
    this.signals.add(this.sampledAtMs, state.neighbors);
    return hasRestarted;
  }

  setAvailability(isOnline: boolean, nowMs: number, isRetained: boolean): void {
    if (isRetained && this.hasFalseWill) return;
    this.hasFalseWill = false;
    this.offlineAtMs = isOnline ? undefined : nowMs;
  }

  /** A will that came just before says that the broker has gone, and nothing about the node. */
  loseBroker(nowMs: number): void {
    if (this.offlineAtMs === undefined || nowMs - this.offlineAtMs > SHUTDOWN_MS) return;
    this.offlineAtMs = undefined;
    this.hasFalseWill = true;
  }

  /** An event may come twice, after a reconnection or through two uplinks. */
  isNew({ seq, type, time }: EventReport): boolean {
    const key = `${seq} ${type} ${time.slice(0, 32)}`;
    if (this.recentEvents.includes(key)) return false;
    if (this.recentEvents.push(key) > REMEMBERED_EVENTS) this.recentEvents.shift();
    return true;
  }

  /** Shows the new path at once. The report that has it may come before or after the event. */
  reroute(event: Extract<EventReport, { type: 'rerouted' }>): LogEntry['reroute'] {
    const { flow, destination, path } = event;
    const { flows } = this.summary;
    const formerPath = [...flows, ...this.earlierFlows].find(
      (known) => known.id === flow && known.path.length > 0 && `${known.path}` !== `${path}`,
    )?.path;
    const moved = flows.map((known) => (known.id === flow ? { ...known, path } : known));
    this.summary = { ...this.summary, flows: moved };
    return { flow, destination, path, formerPath };
  }

  private isOfLaterRun(uptimeMs: number, sampledAtMs: number | undefined): boolean {
    const [formerUptimeMs = 0, formerAtMs] = [this.summary.uptimeMs, this.sampledAtMs];
    if (sampledAtMs === undefined || formerAtMs === undefined) return uptimeMs < formerUptimeMs;
    const startedAtMs = sampledAtMs - uptimeMs;
    // The uptime also falls when one report overtakes another, but then the start stays the same.
    const hasNewStart = startedAtMs > formerAtMs - formerUptimeMs + GRACE_MS;
    return hasNewStart && (uptimeMs < formerUptimeMs || startedAtMs > formerAtMs);
  }
}
