import { Log } from '../../agent/fleet/monitor/log.js';
import type {
  BasemapView,
  DemoView,
  Health,
  LogEntry,
  Moment,
  NodeView,
  Update,
} from '../../agent/fleet/monitor/view.js';
import type { Outage } from './connection.js';
import { ViewState } from './view-state.js';

const UNHEARD = {
  health: 'stale',
  troubles: ['it has not reported yet'],
  links: [],
  flows: [],
} as const;

/** Worst first. `troubled` is online, with something wrong. */
export const CONDITIONS = ['offline', 'stale', 'troubled', 'online'] as const;
export type Condition = Health | 'troubled';

export function conditionOf({ health, troubles }: NodeView): Condition {
  return health === 'online' && troubles.length > 0 ? 'troubled' : health;
}

export function severityOf(node: NodeView): number {
  return CONDITIONS.indexOf(conditionOf(node));
}

/** What the page knows, of the present or of the moment that it replays. */
export class Fleet {
  readonly view = new ViewState();
  /** The last update, for all that is not nodes or log. */
  latest?: Update;
  outage?: Outage;
  basemap?: BasemapView;
  /** It changes whenever the monitor may have new events. */
  logVersion = 0;
  private moment?: Moment;
  private liveLog: readonly LogEntry[] = [];
  private readonly told = new Map<number, NodeView>();
  private kept = new Log();
  private judged?: Map<number, NodeView>;
  private heardAtMs = 0;

  get selected(): number | undefined {
    return this.view.node;
  }

  /** The moment that is shown in place of the present. */
  get past(): Moment | undefined {
    return this.moment;
  }

  /** The demo's truth is of the present only. */
  get demo(): DemoView | undefined {
    return this.moment ? undefined : this.latest?.demo;
  }

  /** Oldest first. */
  get log(): readonly LogEntry[] {
    return this.moment?.log ?? this.liveLog;
  }

  /** How long ago the last update came. */
  get silentMs(): number {
    return performance.now() - this.heardAtMs;
  }

  /** The time that is shown, on the same clock as the times in `nodes` and `log`. */
  get nowMs(): number {
    return this.moment?.atMs ?? (this.latest?.nowMs ?? 0) + this.silentMs;
  }

  /** The present, by the monitor's wall clock. */
  get wallMs(): number {
    const { history } = this.latest ?? {};
    return history ? history.wallMs + this.silentMs : Date.now();
  }

  /** No news can reach the page, so nothing may look healthy. */
  get isBlind(): boolean {
    if (this.moment) return !this.moment.isRecorded;
    return this.outage !== undefined || this.latest?.broker.state !== 'connected';
  }

  get nodes(): ReadonlyMap<number, NodeView> {
    if (this.judged) return this.judged;
    const nodes = this.moment?.nodes ?? [...this.told.values()].map((node) => this.judge(node));
    return (this.judged = new Map(nodes.map((node) => [node.id, node])));
  }

  /** Without a moment, the present is shown. */
  show(moment: Moment | undefined): void {
    if (moment !== this.moment) this.judged = undefined;
    this.moment = moment;
  }

  take(update: Update): void {
    if (update.isWhole) {
      this.told.clear();
      this.kept = new Log();
      this.basemap = update.basemap;
    }
    for (const node of update.nodes) this.told.set(node.id, node);
    for (const id of update.removed) this.told.delete(id);
    // A vehicle of the demo can be killed before its first report, and must still be there to revive.
    for (const { node: id } of update.demo?.places ?? [])
      if (!this.told.has(id)) this.told.set(id, { id, ...UNHEARD });
    for (const entry of update.log) this.kept.add(entry);
    this.liveLog = this.kept.between(0, Infinity);
    if (update.isWhole || update.log.length > 0) this.logVersion++;
    this.latest = update;
    this.heardAtMs = performance.now();
    this.outage = this.judged = undefined;
  }

  lose(outage: Outage): void {
    this.outage = outage;
    this.judged = undefined;
  }

  private judge(node: NodeView): NodeView {
    // The demo knows which vehicles have power, while their reports cannot tell.
    const { demo } = this;
    if (demo?.killed.includes(node.id))
      return { ...node, health: 'offline', troubles: ['it is switched off'] };
    if (demo && node.health === 'offline')
      return {
        ...node,
        health: 'stale',
        troubles: ['it has power, but no uplink is in its reach'],
      };
    if (this.isBlind && node.health === 'online')
      return { ...node, health: 'stale', troubles: ['no news can reach this page'] };
    return node;
  }
}
