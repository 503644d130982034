// What only `forehop demo` shows: the stream's counts, and the means to make trouble.
import { html } from '../common/dom.js';
import { formatNumber } from '../common/format.js';
import { ROUTES } from '../../agent/fleet/monitor/view.js';
import type { DemoCommand, DemoView } from '../../agent/fleet/monitor/view.js';
import type { Fleet } from './fleet.js';
import { actionButton, patch } from './patch.js';

const INVITATION = 'Try to break the stream: kill a relay, or drag any node away.';
const NO_ANSWER = 'The demo does not answer.';
const REFUSAL_SHOWN_MS = 5000;
/** A repair is over well before this, so a longer pause is an outage. */
const OUTAGE_MS = 1000;
const STEP_M = 60;

const STEPS: Record<string, { arrow: string; eastM: number; northM: number }> = {
  west: { arrow: '←', eastM: -STEP_M, northM: 0 },
  north: { arrow: '↑', eastM: 0, northM: STEP_M },
  south: { arrow: '↓', eastM: 0, northM: -STEP_M },
  east: { arrow: '→', eastM: STEP_M, northM: 0 },
};

export class DemoBar {
  readonly element = html('section', { class: 'card demo', 'aria-label': 'Demo', hidden: '' });
  /** Why the last command failed. */
  private refusal = { text: '', untilMs: 0 };

  constructor(private readonly fleet: Fleet) {}

  draw(): void {
    const { demo } = this.fleet;
    this.element.hidden = !demo;
    if (!demo) return;
    const count = (name: string, text: string, look = ''): HTMLElement =>
      html('div', { class: look }, html('dt', {}, name), html('dd', {}, text));
    const outage = this.fleet.outage ? NO_ANSWER : outageOf(demo);
    const problem = (performance.now() < this.refusal.untilMs && this.refusal.text) || outage;
    patch(
      this.element,
      html('p', { role: 'status', class: problem && 'bad' }, problem || INVITATION),
      html(
        'div',
        { class: 'buttons' },
        actionButton(
          'killRelay',
          '',
          { class: 'primary', 'aria-disabled': String(!this.relay) },
          'Kill a relay',
        ),
        actionButton(
          'reviveAll',
          '',
          { 'aria-disabled': String(!demo.killed.length) },
          'Revive all',
        ),
      ),
      html(
        'dl',
        { 'aria-label': `The stream from node ${demo.source} to node ${demo.destination}` },
        count('Sent', formatNumber(demo.sent)),
        count('Lost', formatNumber(demo.lost), demo.lost ? 'bad' : outage ? '' : 'good'),
        count('Longest pause', `${formatNumber(demo.longestGapMs)} ms`, outage && 'bad'),
      ),
    );
  }

  killRelay(): void {
    const node = this.relay;
    if (node) void this.send({ action: 'kill', node });
  }

  reviveAll(): void {
    for (const node of this.fleet.latest?.demo?.killed ?? [])
      void this.send({ action: 'revive', node });
  }

  step(way: string): void {
    const [node, step] = [this.fleet.selected, STEPS[way]];
    if (node && step)
      void this.send({ action: 'step', node, eastM: step.eastM, northM: step.northM });
  }

  async send(command: DemoCommand): Promise<void> {
    const headers = { 'content-type': 'application/json' };
    const text = await fetch(ROUTES.demo, {
      method: 'POST',
      headers,
      body: JSON.stringify(command),
    })
      .then((response) => (response.ok ? '' : response.text()))
      .catch(() => NO_ANSWER);
    this.refusal = { text, untilMs: performance.now() + REFUSAL_SHOWN_MS };
    this.draw();
  }

  /** The stream's middle relay. An uplink is spared, since the page sees the fleet through it. */
  private get relay(): number | undefined {
    const demo = this.fleet.latest?.demo;
    if (!demo) return undefined;
    const spared = [...demo.killed, ...demo.uplinks];
    const relays = streamPath(demo, this.fleet)
      .slice(1, -1)
      .filter((id) => !spared.includes(id));
    return relays[relays.length >> 1];
  }
}

/** Why nothing arrives, or '' while the stream runs. */
function outageOf({ source, destination, killed, gapMs }: DemoView): string {
  if (killed.includes(source)) return `The stream has stopped: its source, node ${source}, is off.`;
  if (killed.includes(destination))
    return `The stream has stopped: its receiver, node ${destination}, is off.`;
  return gapMs > OUTAGE_MS
    ? 'The stream has no path. Revive a node, or drag one into the gap.'
    : '';
}

function streamPath({ source, destination }: DemoView, { nodes }: Fleet): readonly number[] {
  const flows = nodes.get(source)?.flows.filter((flow) => flow.destination === destination) ?? [];
  return flows.toSorted((a, b) => b.rateKbps - a.rateKbps)[0]?.path ?? [];
}

/** What a drag does, for the keyboard too. */
export function drawDemoControls(id: number, { demo }: Fleet): HTMLElement[] {
  if (!demo) return [];
  const power = demo.killed.includes(id)
    ? actionButton('revive', id, { class: 'primary' }, 'Revive')
    : actionButton('kill', id, { class: 'primary' }, 'Kill');
  const steps = Object.entries(STEPS).map(([way, { arrow }]) =>
    actionButton(
      'step',
      way,
      { 'aria-label': `Move ${way}`, title: `Move ${STEP_M} m ${way}` },
      arrow,
    ),
  );
  return [html('div', { class: 'buttons' }, power, html('small', {}, 'Move'), ...steps)];
}
