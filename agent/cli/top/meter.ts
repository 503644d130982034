// The large signal meter, which must be readable at arm's length on a mast.
import type { NeighborStatus, RadioStatus } from '../../protocol/status.js';

/** Each sign is three dots wide and five high, row by row. */
const SIGNS: Readonly<Record<string, string>> = {
  0: '111 101 101 101 111',
  1: '010 110 010 010 111',
  2: '111 001 111 100 111',
  3: '111 001 111 001 111',
  4: '101 101 111 001 001',
  5: '111 100 111 001 111',
  6: '111 100 111 101 111',
  7: '111 001 001 001 001',
  8: '111 101 111 101 111',
  9: '111 101 111 001 111',
  '-': '000 000 111 000 000',
};
const ROWS = [0, 1, 2, 3, 4];
const [FULL, EMPTY, LEVELS] = ['█', '·', '▁▂▃▄▅▆▇█'];
/** The bar spans this much, from a little below the level at which the radio's links fade. */
const SCALE = { spanDb: 60, belowFadingDb: 10, usualLowDbm: -100 };
const MAX_READINGS = 400;
/** A reading is old after this long without a frame, or on a slow radio after the time between its probes. */
const SILENT = { ms: 2500, roundTrips: 60 };

export type Tone = 'plain' | 'good' | 'weak' | 'bad' | 'heading' | 'chosen';
export interface Line {
  readonly text: string;
  readonly tone?: Tone;
}

/** Follows one link. A radio that tells no signal is metered by the share of frames that get through. */
export class Meter {
  private readings: (number | undefined)[] = [];
  private peak?: number;
  private unit: 'dBm' | '%' = 'dBm';
  private link?: NeighborStatus;
  private radio?: RadioStatus;

  /** From 0 to 1, or undefined while nothing is heard. */
  get share(): number | undefined {
    const reading = this.readings.at(-1);
    return reading === undefined ? undefined : this.shareOf(reading);
  }

  add(link: NeighborStatus | undefined, radio: RadioStatus | undefined): void {
    [this.link, this.radio] = [link, radio];
    const unit = link ? (link.rssiDbm === undefined ? '%' : 'dBm') : this.unit;
    if (unit !== this.unit) [this.unit, this.readings, this.peak] = [unit, [], undefined];
    // The agent remembers a link's last level for long after it has gone quiet.
    const isHeard = link && link.heardAgoMs < Math.max(SILENT.ms, SILENT.roundTrips * link.rttMs);
    const reading = isHeard ? (link.rssiDbm ?? 100 * link.quality) : undefined;
    if (this.readings.push(reading) > MAX_READINGS) this.readings.shift();
    if (reading !== undefined) this.peak = Math.max(reading, this.peak ?? reading);
  }

  resetPeak(): void {
    this.peak = this.readings.at(-1);
  }

  lines(columns: number): Line[] {
    const [reading, { tone, notes }] = [this.readings.at(-1), this];
    const signs = [...(reading === undefined ? '--' : String(Math.round(reading)))];
    const dot = columns < 60 ? 1 : 2;
    const digits = ROWS.map((row) => {
      const dots = signs.map((sign) => SIGNS[sign]?.split(' ')[row]).join('0');
      const picture = [...dots].map((one) => (one === '1' ? FULL : ' ').repeat(dot)).join('');
      return `${picture.padEnd(15 * dot)}  ${notes[row] ?? ''}`;
    });
    const bar = this.bar(columns);
    return [
      ...[...digits, '', bar, bar].map((text) => ({ text, tone })),
      { text: this.trace(columns) },
    ];
  }

  private get tone(): Tone {
    const [reading, { weakDbm = -Infinity, fadingDbm = -Infinity }] = [
      this.readings.at(-1),
      this.radio ?? {},
    ];
    if (reading === undefined || !this.link?.up) return 'bad';
    const [weak, bad] = this.unit === '%' ? [90, 60] : [weakDbm, fadingDbm];
    return reading < bad ? 'bad' : reading < weak ? 'weak' : 'good';
  }

  private get notes(): string[] {
    const { link, peak, unit } = this;
    const reading = this.readings.at(-1);
    const best = peak === undefined ? '' : `peak ${peak.toFixed(1)} ${unit}`;
    if (!link) return ['not heard', best];
    if (reading === undefined) return [`silent for ${Math.round(link.heardAgoMs / 1000)} s`, best];
    return [
      unit === '%' ? '% get through (no RSSI)' : `${reading.toFixed(1)} dBm`,
      best,
      link.trendDbPerS === undefined ? '' : `trend ${link.trendDbPerS.toFixed(1)} dB/s`,
      `quality ${Math.round(100 * link.quality)}%`,
      link.up ? `round trip ${link.rttMs} ms` : 'the link is down',
    ];
  }

  private shareOf(reading: number): number {
    const fadingDbm = this.radio?.fadingDbm;
    const lowDbm = fadingDbm === undefined ? SCALE.usualLowDbm : fadingDbm - SCALE.belowFadingDb;
    const share = this.unit === '%' ? reading / 100 : (reading - lowDbm) / SCALE.spanDb;
    return Math.min(1, Math.max(0, share));
  }

  private bar(columns: number): string {
    const filled = Math.round(columns * (this.share ?? 0));
    const peakAt = this.peak === undefined ? -1 : Math.round(columns * this.shareOf(this.peak)) - 1;
    const cellAt = (_: unknown, at: number): string =>
      at < filled ? FULL : at === peakAt ? '|' : EMPTY;
    return Array.from({ length: columns }, cellAt).join('');
  }

  /** The last readings, stretched over their own range so that a small turn of the antenna shows. */
  private trace(columns: number): string {
    const readings = this.readings.slice(-columns);
    const heard = readings.filter((reading) => reading !== undefined);
    const low = Math.min(...heard);
    const step = Math.max(1, (Math.max(...heard) - low) / (LEVELS.length - 1));
    const signOf = (reading?: number): string | undefined =>
      reading === undefined ? ' ' : LEVELS[Math.round((reading - low) / step)];
    return readings.map(signOf).join('').padStart(columns);
  }
}
