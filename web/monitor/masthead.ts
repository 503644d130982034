import { html } from '../common/dom.js';
import type { Child } from '../common/dom.js';
import { capitalized, counted, formatNumber, formatSpan } from '../common/format.js';
import type { SkipReason } from '../../agent/fleet/monitor/view.js';
import { conditionOf, CONDITIONS } from './fleet.js';
import type { Fleet } from './fleet.js';
import { CONDITION_NAMES, conditionIcon, formatMoment } from './parts.js';
import { actionButton, patch } from './patch.js';

const SKIP_REASONS: Record<SkipReason, string> = {
  malformed: 'malformed',
  tooBig: 'too big',
  unknownFormat: 'of an unknown format',
  wrongId: 'under a wrong id',
  tooManyNodes: 'past the limit on nodes',
};

/** The fleet in one line, and a banner while the picture cannot be trusted. */
export class Masthead {
  readonly element = html('header');
  readonly banner = html('div', { class: 'banner', role: 'alert' });
  /** Says that what the page shows is not the present. */
  readonly reminder = html('div', { class: 'banner past' });

  /** `problem` is why the moment that was asked for cannot be shown. */
  draw(fleet: Fleet, problem?: string): void {
    const { latest, nodes } = fleet;
    const conditions = [...nodes.values()].map(conditionOf);
    const tallies = CONDITIONS.toReversed().map((condition) => {
      const count = conditions.filter((one) => one === condition).length;
      const figure = html('strong', {}, formatNumber(count));
      const name = CONDITION_NAMES[condition].toLowerCase();
      return html(
        'li',
        { class: count ? condition : 'none' },
        conditionIcon(condition),
        figure,
        ` ${name}`,
      );
    });
    const network = latest?.demo ? 'demo' : (latest?.network ?? '');
    patch(
      this.element,
      html('h1', {}, 'Forehop ', html('bdi', {}, network)),
      html('ul', { class: 'tallies', 'aria-label': 'Nodes by condition' }, ...tallies),
      html('p', { class: 'feed' }, ...describeFeed(fleet)),
    );
    const [headline, advice = ''] = alarmOf(fleet);
    patch(this.banner, ...(headline ? [html('strong', {}, headline), ` ${advice}`] : []));
    patch(this.reminder, ...describeReplay(fleet, problem));
    const unwell = conditions.filter((one) => one !== 'online').length;
    const news =
      headline ?? (fleet.past && 'Replay') ?? (unwell > 0 ? `${unwell} in trouble` : undefined);
    document.title = [news, `Forehop ${network}`].filter(Boolean).join(' · ');
  }
}

function describeReplay({ past, view, wallMs }: Fleet, problem?: string): Child[] {
  if (view.atMs === undefined) return [];
  const atMs = (!problem && past?.atMs) || view.atMs;
  const caveat = past?.isRecorded === false ? ' The monitor was not recording then.' : '';
  const news = problem
    ? `cannot be shown. ${problem}`
    : `, ${formatSpan(wallMs - atMs)} ago.${caveat}`;
  return [
    html(
      'span',
      {},
      html('strong', {}, 'Replay'),
      ` ${formatMoment(atMs, wallMs)}${problem ? ' ' : ''}${news}`,
    ),
    actionButton('live', '', {}, 'Go live'),
  ];
}

function describeFeed({ latest, isBlind, outage, past, silentMs }: Fleet): HTMLElement[] {
  if (!latest || past) return [];
  const { address, state, sinceAtMs } = latest.broker;
  const blindMs = silentMs + (outage ? 0 : latest.nowMs - sinceAtMs);
  const blindness =
    outage || state === 'lost' ? `No news for ${formatSpan(blindMs)}` : 'Connecting';
  const skips = Object.entries(latest.skipped).filter(([, count]) => count > 0);
  const total = skips.reduce((sum, [, count]) => sum + count, 0);
  const reasons = skips.map(([reason, count]) => `${count} ${SKIP_REASONS[reason as SkipReason]}`);
  return [
    ...(total
      ? [html('span', { title: reasons.join(', ') }, `${counted(total, 'message')} skipped`)]
      : []),
    html('span', { class: 'address' }, `Broker ${address}`),
    html('span', { class: isBlind ? 'pulse off' : 'pulse' }, isBlind ? blindness : 'Live'),
  ];
}

/** Its words stay the same while it lasts, or a screen reader would keep repeating them. */
function alarmOf({ latest, outage, nodes, past }: Fleet): [headline?: string, advice?: string] {
  const picture = nodes.size > 0 && !past ? ' This is the last known picture.' : '';
  if (outage === 'refused')
    return [
      'Monitor unreachable',
      `It, or a proxy before it, refuses this page. Reload to see why.${picture}`,
    ];
  if (outage) return ['Monitor unreachable', `Check that it is running. Retrying.${picture}`];
  const stoppage = latest?.history?.problem;
  if (latest?.broker.state !== 'lost')
    return stoppage ? ['Not recording', `${capitalized(stoppage)}.`] : [];
  const { address, problem = `no answer from ${address}` } = latest.broker;
  return ['Broker lost', `${capitalized(problem)}. Retrying.${picture}`];
}
