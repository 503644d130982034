// What the real `wifi` driver would learn of a simulated radio, and when. The figures are the driver's.
import type { Timer } from '../../hal/clock.js';
import type { RadioTraits, TransmitCounts } from '../../hal/radio.js';
import type { Air } from '../mac/mac.js';
import { gaussian } from '../propagation.js';
import type { StationEntry, StationTable } from './station-table.js';

/** While no packets flow, the driver polls this many times less often. */
const IDLE_POLL_FACTOR = 8;
const SILENT_STATION_MS = 5000;
const FRAMES_TO_SETTLE = 50;
const TRAITS_EVERY_MS = 5000;
const USUAL_BITRATE_BPS = 20e6;
const FRAME_OVERHEAD_MS = 0.15;

export interface Reading {
  readonly rssiDbm: number;
  /** Unknown until rate control has had enough frames to settle. */
  readonly bitrateBps?: number;
  readonly counts: TransmitCounts;
}

/** Polls a MAC's table of stations. Between polls, every reading stays as it was. */
export class DriverReadings {
  traits: RadioTraits;
  revised?: (traits: RadioTraits) => void;
  private readonly readings = new Map<number, Reading>();
  private timer?: Timer;
  private polledAtMs = 0;
  private isBusy = false;

  constructor(
    private readonly air: Pick<Air<never>, 'clock' | 'random' | 'model' | 'isOn'>,
    private readonly table: StationTable,
  ) {
    this.traits = this.traitsAt(USUAL_BITRATE_BPS);
    if (!air.model.reportsRssi) return;
    if (air.model.rssiEveryMs > 0) this.poll();
    this.reviseTraitsLater();
  }

  of(id: number): Reading | undefined {
    const { reportsRssi, rssiEveryMs } = this.air.model;
    if (rssiEveryMs > 0 || !reportsRssi) return this.readings.get(id);
    const entry = this.table.entries.get(id);
    return entry && this.read(entry);
  }

  /** Packets are flowing to or from this radio, so the next poll comes sooner. */
  hurry(): void {
    if (this.isBusy || !this.timer) return;
    this.isBusy = true;
    this.pollAfter(this.air.model.rssiEveryMs);
  }

  private pollAfter(gapMs: number): void {
    const { clock } = this.air;
    this.timer?.cancel();
    this.timer = clock.after(this.polledAtMs + gapMs - clock.nowMs(), () => this.poll());
  }

  private poll(): void {
    if (!this.air.isOn()) return;
    this.polledAtMs = this.air.clock.nowMs();
    this.isBusy = false;
    this.readings.clear();
    for (const [id, entry] of this.table.entries) {
      const reading = this.read(entry);
      if (reading) this.readings.set(id, reading);
    }
    this.pollAfter(IDLE_POLL_FACTOR * this.air.model.rssiEveryMs);
  }

  private read(entry: StationEntry): Reading | undefined {
    const { clock, random, model } = this.air;
    const { marginDb, heardAtMs, bitrateBps, frames, retries, failures } = entry;
    if (clock.nowMs() - heardAtMs >= SILENT_STATION_MS) return undefined;
    const noiseDb = model.rssiNoiseDb && model.rssiNoiseDb * gaussian(random);
    return {
      rssiDbm: Math.round(model.sensitivityDbm + marginDb + noiseDb),
      bitrateBps: frames < FRAMES_TO_SETTLE ? undefined : bitrateBps,
      counts: { frames, retries, failures },
    };
  }

  /** The radio's rate is the median of its links' rates. */
  private reviseTraitsLater(): void {
    this.air.clock.after(TRAITS_EVERY_MS, () => {
      if (!this.air.isOn()) return;
      const rates = [...this.table.entries.keys()].flatMap((id) => this.of(id)?.bitrateBps ?? []);
      const medianBps = rates.sort((a, b) => a - b)[rates.length >> 1];
      this.traits = this.traitsAt(medianBps ?? USUAL_BITRATE_BPS);
      this.revised?.(this.traits);
      this.reviseTraitsLater();
    });
  }

  private traitsAt(typicalBps: number): RadioTraits {
    const { model } = this.air;
    const bitrateBps = Math.min(typicalBps, model.bitrateBps);
    return {
      mtuBytes: model.mtuBytes,
      bitrateBps,
      broadcastBitrateBps: Math.min(bitrateBps, model.basicBitrateBps),
      frameOverheadMs: FRAME_OVERHEAD_MS,
      shared: model.shared,
      adaptsRate: true,
      reportsDelivery: model.reportsDelivery,
      sensitivityDbm: model.sensitivityDbm,
      rangeM: model.reportsRange ? model.rangeM : undefined,
    };
  }
}
