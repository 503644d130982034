import { button, html, setAttributes } from '../common/dom.js';
import { Choice } from '../common/widgets.js';
import type { Span } from '../../agent/fleet/monitor/view.js';
import type { Fleet } from './fleet.js';
import { formatMoment } from './parts.js';

const STEP_MS = 10_000;
const SPEEDS = [1, 10, 60, 600];
const FRAME_MS = 250;
/** The record ends at the last write, and so a little before the present. */
const WRITE_LAG_MS = 5000;

/** Chooses between the present and any recorded moment, and plays on from there. */
export class TimeBar {
  private readonly slider = html('input', { type: 'range', step: 1000, 'aria-label': 'Time' });
  private readonly clock = html('input', {
    type: 'datetime-local',
    step: 1,
    'aria-label': 'Go to a time',
  });
  private readonly play = button('Play', '▶', () => this.setPlaying(!this.timer));
  private readonly speed = new Choice<number>('Speed', () => undefined);
  private readonly live = button('Back to live', 'Live', () => this.go(undefined));
  readonly element = html(
    'div',
    { class: 'time-bar', role: 'group', 'aria-label': 'History' },
    button('10 s earlier', '‹', () => this.go(this.atMs - STEP_MS)),
    this.play,
    button('10 s later', '›', () => this.go(this.atMs + STEP_MS)),
    this.slider,
    this.clock,
    this.speed.element,
    this.live,
  );
  private timer?: ReturnType<typeof setInterval>;

  constructor(
    private readonly fleet: Fleet,
    private readonly changed: () => void,
  ) {
    const { slider, clock } = this;
    this.speed.offer(SPEEDS, (speed) => `${speed}×`, 10);
    slider.addEventListener('input', () =>
      this.go(slider.value === slider.max ? undefined : slider.valueAsNumber),
    );
    // A time that is half typed may be any time, so it counts only at Enter or on leaving the field.
    const goToTyped = (): void => {
      const typedMs = new Date(clock.value).getTime();
      if (clock.value !== clock.dataset.shown && typedMs) this.go(typedMs);
      clock.dataset.shown = clock.value;
    };
    clock.addEventListener('keydown', ({ key }) => key === 'Enter' && goToTyped());
    clock.addEventListener('blur', goToTyped);
  }

  draw(): void {
    const { fleet, slider, clock, atMs } = this;
    const [min = 0, max = 0] = [this.firstMs, fleet.wallMs].map(
      (ms) => 1000 * Math.floor(ms / 1000),
    );
    const isLive = fleet.view.atMs === undefined;
    setAttributes(slider, { min, max, 'aria-valuetext': isLive ? 'Live' : formatMoment(atMs) });
    slider.valueAsNumber = atMs;
    slider.style.setProperty(
      '--recorded',
      gradientOf(fleet.latest?.history?.spans ?? [], min, max),
    );
    if (document.activeElement !== clock) clock.dataset.shown = clock.value = localTimeOf(atMs);
    for (const control of [this.live, this.play])
      setAttributes(control, { 'aria-disabled': `${isLive}` });
    this.element.classList.toggle('past', !isLive);
  }

  /** A time that is yet to come, or none, means the present. */
  go(atMs: number | undefined): void {
    const isPast = atMs !== undefined && atMs < this.fleet.wallMs;
    this.fleet.view.atMs = isPast ? Math.round(Math.max(atMs, this.firstMs)) : undefined;
    if (!isPast) this.setPlaying(false);
    this.changed();
  }

  setPlaying(plays: boolean): void {
    clearInterval(this.timer);
    const advance = (): void => this.go(this.atMs + FRAME_MS * (this.speed.value ?? 1));
    this.timer =
      plays && this.fleet.view.atMs !== undefined ? setInterval(advance, FRAME_MS) : undefined;
    const label = this.timer ? 'Pause' : 'Play';
    setAttributes(this.play, { 'aria-label': label, title: label });
    this.play.textContent = this.timer ? '❚❚' : '▶';
  }

  private get atMs(): number {
    return this.fleet.view.atMs ?? this.fleet.wallMs;
  }

  private get firstMs(): number {
    return this.fleet.latest?.history?.spans[0]?.[0] ?? this.fleet.wallMs;
  }
}

/** Colours the slider's track where there is a record. */
function gradientOf(spans: readonly Span[], firstMs: number, lastMs: number): string {
  const stop = (ms: number): string =>
    `${((100 * (ms - firstMs)) / (lastMs - firstMs || 1)).toFixed(1)}%`;
  const stops = spans.map(([fromMs, toMs], at) => {
    const isOpen = at === spans.length - 1 && toMs > lastMs - WRITE_LAG_MS;
    return `var(--rule) 0 ${stop(fromMs)}, var(--accent) 0 ${isOpen ? '100%' : stop(toMs)},`;
  });
  return `linear-gradient(to right, ${stops.join('')} var(--rule) 0 100%)`;
}

/** As a date field takes it, in the browser's time zone. */
function localTimeOf(atMs: number): string {
  return new Date(atMs - 60_000 * new Date(atMs).getTimezoneOffset()).toISOString().slice(0, 19);
}
