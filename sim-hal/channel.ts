import type { Clock } from '../hal/clock.js';
import type { Radio, RadioListener, RadioTraits } from '../hal/radio.js';
import type { Random } from '../hal/random.js';
import { PRESETS } from './channel-model.js';
import type { ChannelModel } from './channel-model.js';
import type { Movement } from './movement.js';

const SENSITIVITY_DBM = -90;
const PATH_LOSS_EXPONENT = 3;
const MAX_QUEUED_FRAMES = 512;

export interface SimulatedRadio extends Radio {
  /** Cuts the power. What the radio has not sent yet is lost. */
  switchOff(): void;
}

interface Station {
  readonly id: number;
  readonly movement: Movement;
  listener?: RadioListener;
  busyUntilMs: number;
  queued: number;
}

/** The air between simulated radios. Each sends one frame at a time, to all in range. */
export class Channel {
  model: ChannelModel;
  /** Sees each frame as it leaves a radio. */
  tap?: (frame: Uint8Array, from: number, to: number | undefined) => void;
  /** True for a sender and a receiver that a fault keeps apart. */
  blocks?: (from: number, to: number) => boolean;
  private readonly stations = new Map<number, Station>();
  private readonly losses = new Map<string, number>();

  constructor(
    private readonly clock: Clock,
    private readonly random: Random,
    model: Partial<ChannelModel> = {},
  ) {
    this.model = { ...PRESETS.ideal, ...model };
  }

  attach(id: number, movement: Movement): SimulatedRadio {
    const station: Station = { id, movement, busyUntilMs: 0, queued: 0 };
    this.stations.set(id, station);
    return {
      name: this.model.name,
      traits: this.traits(),
      listen: (listener) => void (station.listener = listener),
      send: (frame, to) => this.queue(station, frame, to === undefined ? undefined : Number(to)),
      switchOff: () => void (this.isOn(station) && this.stations.delete(id)),
    };
  }

  /** Sets the chance of losing a frame in one direction. 1 cuts the link; undefined mends it. */
  setLoss(from: number, to: number, loss: number | undefined): void {
    if (loss === undefined) this.losses.delete(`${from}>${to}`);
    else this.losses.set(`${from}>${to}`, loss);
  }

  /** Changes what befalls frames from now on. */
  impair(chances: Partial<Pick<ChannelModel, 'loss' | 'corruption' | 'duplication'>>): void {
    this.model = { ...this.model, ...chances };
  }

  private traits(): RadioTraits {
    const { mtuBytes, bitrateBps, shared, reportsRssi, reportsRange, rangeM } = this.model;
    return {
      mtuBytes,
      bitrateBps,
      shared,
      sensitivityDbm: reportsRssi ? SENSITIVITY_DBM : undefined,
      rangeM: reportsRange ? rangeM : undefined,
    };
  }

  private isOn(station: Station): boolean {
    return this.stations.get(station.id) === station;
  }

  private queue(from: Station, frame: Uint8Array, to: number | undefined): boolean {
    if (frame.length > this.model.mtuBytes || from.queued >= MAX_QUEUED_FRAMES) return false;
    const nowMs = this.clock.nowMs();
    const airtimeMs = (8000 * frame.length) / this.model.bitrateBps;
    from.busyUntilMs = Math.max(nowMs, from.busyUntilMs) + airtimeMs;
    from.queued++;
    this.clock.after(from.busyUntilMs - nowMs, () => {
      from.queued--;
      if (this.isOn(from)) this.radiate(from, frame, to);
    });
    return true;
  }

  private radiate(from: Station, frame: Uint8Array, to: number | undefined): void {
    this.tap?.(frame, from.id, to);
    const audience = to === undefined ? this.stations.values() : [this.stations.get(to)];
    for (const station of audience) {
      if (!station || station === from || this.blocks?.(from.id, station.id)) continue;
      const rssiDbm = this.rssiDbm(from, station);
      if (rssiDbm < SENSITIVITY_DBM) continue;
      const loss = this.losses.get(`${from.id}>${station.id}`) ?? this.model.loss;
      if (loss > 0 && this.random.fraction() < loss) continue;
      const reading = this.model.reportsRssi ? Math.round(rssiDbm) : undefined;
      this.clock.after(this.model.delayMs, () => {
        if (this.isOn(station)) station.listener?.frame(frame, String(from.id), reading);
      });
    }
  }

  /** Log-distance path loss. */
  private rssiDbm(from: Station, to: Station): number {
    const [a, b] = [from.movement(this.clock.nowMs()), to.movement(this.clock.nowMs())];
    const distanceM = Math.max(1, Math.hypot(a.x - b.x, a.y - b.y));
    return SENSITIVITY_DBM + 10 * PATH_LOSS_EXPONENT * Math.log10(this.model.rangeM / distanceM);
  }
}
