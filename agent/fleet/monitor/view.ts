// What the monitor serves to its page. Both sides import this file, so it needs neither Node nor a DOM.
// Every string in it may have come from a node, and must be shown as text.
import type { Place } from '../../../hal/position.js';
import type { ClusterRole } from '../../protocol/routing/clusters/election.js';
import type { MeshEvent } from '../../protocol/support/events.js';
import type { FlowStatus } from '../../protocol/status.js';
import type { LinkGrade } from '../link-grade.js';
import type { StateReport } from '../reports.js';
import type { Standing } from '../standing.js';

/** Relative to the page, so that a proxy may serve the monitor under any path. */
export const ROUTES = {
  /** Server-sent events without a name, each an `Update`. */
  stream: 'api/stream',
  /** Followed by an id: a `NodeDetail`, or 404. With `at`, as it was then. */
  node: 'api/nodes/',
  /** POST a `DemoCommand` as `application/json`. Answers 204, or 4xx with a sentence. */
  demo: 'api/demo',
  /** An array of `StoredEvent`, newest first. */
  events: 'api/events',
  eventsCsv: 'api/events.csv',
  /** With `at`: a `Moment`. */
  moment: 'api/moment',
  /** An array of `Trail`, for the `spanMs` up to `at` or the present. */
  trails: 'api/trails',
  /** Followed by zoom/x/y: a tile of the map file, or 204 where it has none. */
  tiles: 'tiles/',
  metrics: 'metrics',
  netJson: 'netjson',
} as const;

/** An update is sent at least this often, so a longer silence means that the monitor is gone. */
export const HEARTBEAT_MS = 2000;

/**
 * Each `…AtMs` in it is on the monitor's monotonic clock, and compares with `nowMs`. What comes from
 * the history has wall times instead, in milliseconds since 1970.
 */
export interface Update {
  /** The first on each connection is whole: forget all that came before it. */
  readonly isWhole: boolean;
  readonly nowMs: number;
  readonly network: string;
  readonly broker: BrokerView;
  /** Messages that could not be used, since the monitor started. */
  readonly skipped: Readonly<Record<SkipReason, number>>;
  /** Those that changed. Each replaces its earlier view. */
  readonly nodes: readonly NodeView[];
  readonly removed: readonly number[];
  /** New entries, oldest first. A whole update has the log as it stands. */
  readonly log: readonly LogEntry[];
  /** Only in `forehop demo`. */
  readonly demo?: DemoView;
  readonly history?: HistoryView;
  /** Only in a whole update, of a monitor that has a map. */
  readonly basemap?: BasemapView;
}

export type Span = readonly [fromMs: number, toMs: number];

export interface HistoryView {
  /** The wall time of the update. */
  readonly wallMs: number;
  /** Otherwise it is short, and ends with the monitor. */
  readonly isOnDisk: boolean;
  /** The times of which there is a record, oldest first. */
  readonly spans: readonly Span[];
  /** Why the recording has stopped. */
  readonly problem?: string;
}

/** The fleet at a past time. */
export interface Moment {
  readonly atMs: number;
  /** Otherwise the nodes are as they were last seen, and all stale. */
  readonly isRecorded: boolean;
  readonly nodes: readonly NodeView[];
  /** The reroutes of the minute before, oldest first. */
  readonly log: readonly LogEntry[];
}

export const EVENT_FILTERS = ['notable', 'warnings', 'reroutes', 'all'] as const;
export type EventFilter = (typeof EVENT_FILTERS)[number];

/** An event that a node sent also has its own fields, with its `time` as `nodeTime`. */
export interface StoredEvent extends Pick<LogEntry, 'node' | 'type' | 'level' | 'text'> {
  /** Rises with each event. As `before`, it asks for those that are older. */
  readonly cursor: number;
  /** When the monitor heard of it. */
  readonly time: string;
  /** The node's name at that time. */
  readonly name?: string;
  readonly [field: string]: unknown;
}

/** The signal is that of the node's strongest link, if it had one that measures it. */
export type TrailPoint = readonly [
  atMs: number,
  latitudeDeg: number,
  longitudeDeg: number,
  rssiDbm: number | null,
];

export interface Trail {
  readonly node: number;
  /** Oldest first. */
  readonly points: readonly TrailPoint[];
}

export interface BasemapView {
  /** An address with {z}, {x} and {y}. */
  readonly tiles: string;
  readonly isVector: boolean;
  /** The levels that it has tiles for. */
  readonly minZoom: number;
  readonly maxZoom: number;
  /** The names of a vector map's layers, where they are known. */
  readonly layers: readonly string[];
  /** It may hold markup, of which only the text is shown. */
  readonly attribution: string;
}

export interface BrokerView {
  /** Host and port. */
  readonly address: string;
  /** `connecting` lasts until the first attempt ends, and `lost` covers never having got in. */
  readonly state: 'connecting' | 'connected' | 'lost';
  readonly problem?: string;
  readonly sinceAtMs: number;
}

export type SkipReason = 'malformed' | 'tooBig' | 'unknownFormat' | 'wrongId' | 'tooManyNodes';

export type Health = 'online' | 'stale' | 'offline';

export interface NodeView {
  readonly id: number;
  readonly name?: string;
  readonly health: Health;
  /** Why it is not online, and then whatever else is wrong with it. Empty if all is well. */
  readonly troubles: readonly string[];
  /** When its figures were taken. Unknown for a report that the broker had retained. */
  readonly sampledAtMs?: number;
  /** The node that publishes its reports, if that is another. */
  readonly via?: number;
  /** These are missing until its first report. */
  readonly role?: ClusterRole;
  readonly head?: number;
  readonly version?: string;
  readonly uptimeMs?: number;
  readonly position?: Place;
  /** Only for a node with an identity. */
  readonly fleet?: Pick<Standing, 'epoch' | 'order' | 'settings'>;
  /** As last reported, whatever its health. The best link to each neighbour that is up. */
  readonly links: readonly LinkView[];
  /** The flows that start here. */
  readonly flows: readonly FlowView[];
  /** How many flows start, pass or end here. */
  readonly flowCount?: number;
}

/** A tuple, because links are most of the stream. `quality` runs from 0 to 1. */
export type LinkView = readonly [
  neighbor: number,
  grade: LinkGrade,
  quality: number,
  rssiDbm?: number,
];

export function bestRssiDbm({ links }: NodeView): number | undefined {
  const levels = links.flatMap(([, , , rssiDbm]) => rssiDbm ?? []);
  return levels.length > 0 ? Math.max(...levels) : undefined;
}

export type FlowView = Pick<
  FlowStatus,
  'id' | 'destination' | 'port' | 'state' | 'path' | 'askedKbps' | 'rateKbps'
>;

export interface LogEntry {
  /** Rises with each entry. */
  readonly seq: number;
  /** When the monitor heard of it. */
  readonly atMs: number;
  /** None for news of the broker, or of the monitor's own history. */
  readonly node?: number;
  readonly type:
    MeshEvent['type'] | Health | 'warning' | 'cleared' | 'restart' | 'broker' | 'history';
  readonly level: 'debug' | 'info' | 'warn';
  /** Such as "link to node 4 is down on wlan0". It does not name `node`. */
  readonly text: string;
  /** For `rerouted`. The node's view has the new path in the same update. */
  readonly reroute?: {
    readonly flow: number;
    readonly destination: number;
    readonly path: readonly number[];
    readonly formerPath?: readonly number[];
  };
}

export interface NodeDetail {
  readonly nowMs: number;
  readonly node: NodeView;
  /** Its last report. */
  readonly state?: StateReport;
  readonly signals: readonly SignalHistory[];
}

export interface SignalHistory {
  readonly neighbor: number;
  readonly radio: string;
  /** Oldest first, one for each report. `null` where the link was not heard. */
  readonly samples: readonly (readonly [atMs: number, rssiDbm: number | null])[];
}

/** The truth of the simulated world, which the monitor itself learns only from reports. */
export interface DemoView {
  readonly source: number;
  readonly destination: number;
  readonly sent: number;
  readonly received: number;
  /** Sent too long ago to be still on its way. */
  readonly lost: number;
  /** The longest that the destination has waited for a packet, and how long it has waited now. */
  readonly longestGapMs: number;
  readonly gapMs: number;
  /** The nodes without power. */
  readonly killed: readonly number[];
  /** The nodes that reach the broker themselves. */
  readonly uplinks: readonly number[];
  /** Where every vehicle is, with or without power. */
  readonly places: readonly (Place & { readonly node: number })[];
}

export type DemoCommand =
  | { readonly action: 'kill' | 'revive'; readonly node: number }
  /** It drives there, and then keeps that place in the convoy. */
  | ({ readonly action: 'move'; readonly node: number } & Place)
  /** The same, but counted from the place that it is driving to. */
  | {
      readonly action: 'step';
      readonly node: number;
      readonly eastM: number;
      readonly northM: number;
    };
