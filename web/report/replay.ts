import { html } from '../common/dom.js';
import { counted, formatNumber } from '../common/format.js';
import { legendKey, mapLegend, sampleLine, sampleNode } from '../common/legend.js';
import { NetworkMap } from '../common/map.js';
import { Choice, note } from '../common/widgets.js';
import type { FlowHistory, Recording, ReportRun } from '../../agent/lab/report/recording.js';
import { ChangeList } from './change-list.js';
import { Player } from './player.js';
import { rerouteCount, setupName } from './runs.js';
import { SignalChart } from './signal-chart.js';
import { Timeline } from './timeline.js';

const STEP_MS = 1000;
const KEYS =
  'Space plays, ← → step (ten times as far with Shift), P and N go to the previous and next path change. On the map, + and − zoom, the arrows then pan, and 0 shows all.';

/** The map, the chart and the list of changes, all at one moment of one run. */
export class Replay {
  readonly element: HTMLElement;
  private readonly run = new Choice<ReportRun>('Run', () => this.loadRun());
  private readonly flow = new Choice<FlowHistory>('Flow', () => this.loadFlow());
  private readonly map = new NetworkMap(
    mapLegend(
      [legendKey('Dead', sampleNode({ role: 'dead' }))],
      [legendKey('Chosen flow', sampleLine('flow chosen'))],
    ),
  );
  private readonly player = new Player(() => this.show());
  private readonly chart = new SignalChart((atMs) => this.jump(atMs));
  private readonly changes = new ChangeList((atMs) => this.jump(atMs));
  private readonly sampling = note('');
  private timeline?: Timeline;
  /** Whether the focus came to where it is by Tab, and not by a click. */
  private hasTabbed = false;

  constructor(runs: readonly ReportRun[]) {
    this.element = html(
      'section',
      { class: 'card replay', 'aria-label': 'Replay' },
      html(
        'div',
        { class: 'toolbar' },
        html('h2', {}, 'Replay'),
        this.run.element,
        this.flow.element,
      ),
      this.map.element,
      this.player.element,
      this.chart.element,
      this.changes.element,
      html('footer', {}, html('p', { class: 'note keys' }, KEYS), this.sampling),
    );
    this.run.offer(runs, (run) => `${setupName(run)} · seed ${run.result.seed}`);
    document.addEventListener('keydown', (event) => this.press(event));
    document.addEventListener('pointerdown', () => (this.hasTabbed = false));
    this.loadRun();
    // At time zero no node has met another, which would make a poor first picture.
    this.player.seek(openingMs(this.flow.value) ?? this.timeline?.recording.durationMs ?? 0);
  }

  private loadRun(): void {
    const recording = this.run.value?.recording;
    if (!recording) return;
    const flow = flowToShow(recording, this.timeline?.recording, this.flow.value);
    this.timeline = new Timeline(recording);
    this.map.fit(this.timeline.bounds, this.timeline.isToScale);
    this.player.load(recording.durationMs);
    this.sampling.textContent = describeSampling(this.timeline);
    this.flow.offer(recording.flows, flowName, flow);
    this.loadFlow();
  }

  private loadFlow(): void {
    if (this.timeline) this.chart.load(this.timeline.recording, this.flow.value);
    this.changes.load(this.flow.value);
    this.player.seek(this.player.atMs);
  }

  private show(): void {
    const { atMs } = this.player;
    if (this.timeline) this.map.draw(this.timeline.snapshotAt(atMs, this.flow.value));
    this.chart.show(atMs);
    this.changes.show(atMs);
  }

  private jump(atMs: number): void {
    this.player.pause();
    this.player.seek(atMs);
  }

  private press(event: KeyboardEvent): void {
    const { key, target, altKey, ctrlKey, metaKey } = event;
    this.hasTabbed ||= key === 'Tab';
    const isOn = (selector: string): boolean =>
      target instanceof Element && !!target.closest(selector);
    if (altKey || ctrlKey || metaKey || event.defaultPrevented) return;
    // Menus and wide tables use the arrows themselves, and Space presses a button that was tabbed to.
    if (key.startsWith('Arrow') && isOn('select, .scroll')) return;
    if (key === ' ' && this.hasTabbed && isOn('button, summary')) return;
    const atMs = this.targetOf(event);
    if (key === ' ') this.player.playOrPause();
    else if (atMs !== undefined) this.jump(atMs);
    else return;
    event.preventDefault();
  }

  private targetOf({ key, shiftKey }: KeyboardEvent): number | undefined {
    const { atMs } = this.player;
    const stepMs = shiftKey ? 10 * STEP_MS : STEP_MS;
    const changes = this.flow.value?.changes ?? [];
    switch (key.toLowerCase()) {
      case 'arrowleft':
        return atMs - stepMs;
      case 'arrowright':
        return atMs + stepMs;
      case 'p':
        return changes.findLast((change) => change.atMs < atMs)?.atMs;
      case 'n':
        return changes.find((change) => change.atMs > atMs)?.atMs;
      default:
        return undefined;
    }
  }
}

function flowName(flow: FlowHistory): string {
  const { source, destination, askedKbps } = flow;
  const rate = askedKbps ? `${formatNumber(askedKbps)} kbit/s` : 'best effort';
  return `${source} › ${destination} · ${rate} · ${counted(rerouteCount(flow), 'reroute')}`;
}

/** The same flow as in the run shown before, or else the one with the most to see. */
function flowToShow(
  { flows }: Recording,
  earlier?: Recording,
  before?: FlowHistory,
): FlowHistory | undefined {
  const isAlike = ({ source, destination }: FlowHistory): boolean =>
    source === before?.source && destination === before.destination;
  const same = before && flows.filter(isAlike)[earlier?.flows.filter(isAlike).indexOf(before) ?? 0];
  return same ?? flows.toSorted((a, b) => rerouteCount(b) - rerouteCount(a))[0];
}

function openingMs(flow?: FlowHistory): number | undefined {
  return (flow?.changes.find(({ type }) => type === 'rerouted') ?? flow?.changes[0])?.atMs;
}

function describeSampling({ recording, isToScale }: Timeline): string {
  const { frameEveryMs, signalEveryMs, cut, frames } = recording;
  const isRing = !isToScale && frames.some(({ nodes }) => nodes.length > 1);
  const [mapS, signalS] = [formatNumber(frameEveryMs / 1000), formatNumber(signalEveryMs / 1000)];
  return [
    `The map was sampled every ${mapS}\u00a0s and RSSI every ${signalS}\u00a0s.`,
    isRing ? 'The nodes have no positions, so they are drawn in a ring.' : '',
    cut.length > 0 ? `Some ${cut.join(' and ')} are left out: the run had too many to record.` : '',
  ].join(' ');
}
