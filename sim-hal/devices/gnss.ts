import { bearingDeg } from '../../codecs/geo.js';
import { checksumOf, MPS_PER_KNOT } from '../../codecs/nmea.js';
import type { Fix, PositionSource } from '../../hal/position.js';
import type { Bench, Emulator } from './emulator.js';

const EPOCH_MS = 1000;
/** A hot start. */
const ACQUIRING_MS = 1000;
/** Below this a receiver cannot tell its course, and leaves it empty. */
const LEAST_COURSE_MPS = 0.1;
/** Its calendar starts with this year, at the clock's zero. */
const FIRST_YEAR = 26;
const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const DAY_MS = 86_400_000;
const MINUTE_DECIMALS = 7;
const NO_PLACE = ',,,';
const ZERO_PLACE = '0000.0000,N,00000.0000,E';

/**
 * A multi-constellation receiver that writes NMEA 0183 once a second. Like real ones it has the
 * talker GN, a GGA longer than the standard's 82 characters, and coordinates in void sentences.
 */
export class GnssReceiver implements Emulator {
  private acquiredAtMs = -Infinity;
  private hasHadFix = false;

  constructor(
    private readonly bench: Bench,
    private readonly source: PositionSource,
  ) {
    bench.clock.after(0, () => this.report());
  }

  fromHost(): void {
    // It has no settings, and ignores the probes that gpsd sends.
  }

  reset(): void {
    this.acquiredAtMs = this.bench.clock.nowMs() + ACQUIRING_MS;
    this.hasHadFix = false;
    this.write('GNTXT,01,01,02,RECEIVER STARTED');
  }

  private report(): void {
    const { clock } = this.bench;
    clock.after(EPOCH_MS, () => this.report());
    const fix = clock.nowMs() >= this.acquiredAtMs ? this.source.fix() : undefined;
    const { time, date } = calendarAt(clock.nowMs());
    if (!fix) {
      const place = this.hasHadFix ? ZERO_PLACE : NO_PLACE;
      this.write(`GNRMC,${time},V,${place},,,${date},,,N`);
      return this.write(`GNGGA,${time},${place},0,00,99.99,,,,,,`);
    }
    this.hasHadFix = true;
    const place = `${angleOf(fix.latitudeDeg, 2, 'NS')},${angleOf(fix.longitudeDeg, 3, 'EW')}`;
    this.write(`GNRMC,${time},A,${place},${motionOf(fix)},${date},,,A`);
    this.write(`GNGGA,${time},${place},2,08,0.90,100.000,M,17.200,M,1.0,0136`);
    this.write('GNGSA,A,3,02,05,12,15,18,24,25,29,,,,,1.60,0.90,1.32');
  }

  private write(body: string): void {
    this.bench.toHost(Buffer.from(`$${body}*${checksumOf(body)}\r\n`));
  }
}

/** hhmmss.ss and ddmmyy. */
function calendarAt(nowMs: number): { time: string; date: string } {
  const pairs = (...parts: number[]): string =>
    parts.map((part) => String(Math.floor(part)).padStart(2, '0')).join('');
  const seconds = (nowMs % DAY_MS) / 1000;
  const clock = pairs(seconds / 3600, (seconds / 60) % 60, seconds % 60);
  let [day, month] = [Math.floor(nowMs / DAY_MS), 0];
  for (let days; day >= (days = MONTH_DAYS[month % 12] ?? 0); month++) day -= days;
  return {
    time: `${clock}.${pairs((nowMs % 1000) / 10)}`,
    date: pairs(day + 1, (month % 12) + 1, FIRST_YEAR + month / 12),
  };
}

function angleOf(deg: number, degreeDigits: number, hemispheres: 'NS' | 'EW'): string {
  // Rounded first, so that the minutes never come out as 60.
  const minutes = Number((60 * Math.abs(deg)).toFixed(MINUTE_DECIMALS));
  const whole = String(Math.floor(minutes / 60)).padStart(degreeDigits, '0');
  const rest = (minutes % 60).toFixed(MINUTE_DECIMALS).padStart(3 + MINUTE_DECIMALS, '0');
  return `${whole}${rest},${hemispheres.charAt(deg < 0 ? 1 : 0)}`;
}

function motionOf({ eastMps, northMps }: Fix): string {
  const speedMps = Math.hypot(eastMps, northMps);
  const course = speedMps < LEAST_COURSE_MPS ? '' : bearingDeg(eastMps, northMps).toFixed(2);
  return `${(speedMps / MPS_PER_KNOT).toFixed(3)},${course}`;
}
