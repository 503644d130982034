import { html, svg } from '../common/dom.js';
import { formatDbm, formatSpan } from '../common/format.js';
import { legendKey, sampleLine } from '../common/legend.js';
import type { Projection } from '../common/projection.js';
import type { MapTrail, Point } from '../common/snapshot.js';
import { bandOf, SIGNAL_BANDS_DBM } from '../common/trail-layer.js';
import { Choice } from '../common/widgets.js';
import { ROUTES } from '../../agent/fleet/monitor/view.js';
import type { Trail } from '../../agent/fleet/monitor/view.js';
import { addressOf, Question } from './ask.js';
import type { Fleet } from './fleet.js';
import { TRAIL_MINUTES } from './view-state.js';

/** Long trails and those of large fleets cost the monitor more, so they are asked for less often. */
const [MIN_REFRESH_MS, REFRESH_SHARE, REFRESH_PER_NODE_MS] = [2000, 1 / 200, 10];

/** The nodes' trails, and the controls for them. */
export class Trails {
  private readonly span = new Choice<number>('Trails', () => this.take());
  private readonly signal = html('input', { type: 'checkbox' });
  readonly controls = [
    this.span.element,
    html('label', { class: 'choice' }, this.signal, html('span', {}, 'Signal')),
  ];
  private readonly trails: Question<Trail[]>;

  constructor(
    private readonly fleet: Fleet,
    private readonly changed: () => void,
  ) {
    const nameOf = (minutes: number): string =>
      minutes === 1 ? '1 min' : minutes ? formatSpan(60_000 * minutes) : 'Off';
    this.span.offer(TRAIL_MINUTES, nameOf, fleet.view.trailMinutes);
    this.signal.checked = fleet.view.showsSignal;
    this.signal.addEventListener('change', () => this.take());
    this.trails = new Question(changed);
  }

  /** By node, as last answered. It asks again when that is due. */
  on(projection: Projection): Map<number, MapTrail> {
    const { view, nodes, outage, latest, selected, past } = this.fleet;
    const spanMs = 60_000 * view.trailMinutes;
    if (spanMs === 0 || !latest) return new Map();
    const refreshMs = Math.max(
      MIN_REFRESH_MS,
      REFRESH_SHARE * spanMs,
      REFRESH_PER_NODE_MS * nodes.size,
    );
    const version = past ? 0 : Math.floor(performance.now() / refreshMs);
    if (!outage) this.trails.ask(addressOf(ROUTES.trails, { spanMs, at: past?.atMs }), version);
    const trailOf = ({ node, points }: Trail): [number, MapTrail] => {
      const showsSignal = view.showsSignal && (selected ?? node) === node;
      const placed = points
        .filter(([atMs]) => atMs <= (past?.atMs ?? Infinity))
        .map(([, latitudeDeg, longitudeDeg, rssiDbm]) => ({
          ...projection.pointOf({ latitudeDeg, longitudeDeg }),
          rssiDbm: showsSignal ? rssiDbm : undefined,
        }));
      return [node, { points: placed, isChosen: node === selected }];
    };
    return new Map(this.trails.answer?.map(trailOf));
  }

  private take(): void {
    this.fleet.view.trailMinutes = this.span.value ?? 0;
    this.fleet.view.showsSignal = this.signal.checked;
    this.fleet.view.saveSoon();
    this.changed();
  }
}

/** The record lags a little, so a trail is drawn on to where its node now is. */
export function leadingTo(trail: MapTrail, { x, y }: Point): MapTrail {
  return { ...trail, points: [...trail.points, { x, y }] };
}

export function trailKeys(): HTMLElement[] {
  const dot = (text: string, rssiDbm: number | null): HTMLElement =>
    legendKey(text, svg('path', { class: bandOf(rssiDbm), d: 'M4 0h0' }));
  const weakestDbm = Math.min(...SIGNAL_BANDS_DBM);
  return [
    legendKey('Trail', sampleLine('trail')),
    ...SIGNAL_BANDS_DBM.map((dbm, at) => dot(`≥ ${formatDbm(dbm)}${at ? '' : ' dBm'}`, dbm)),
    dot(`< ${formatDbm(weakestDbm)}`, weakestDbm - 1),
    dot('No signal', null),
  ];
}
