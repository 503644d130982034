import type { ChannelModel } from '../channel-model.js';
import { HalfDuplex } from './half-duplex.js';
import { airtimeMs, FrameQueue } from './mac.js';
import type { Air, Mac, Outbound } from './mac.js';

/** From the start of one frame until the radio may start the next. */
export function alohaTurnMs(model: ChannelModel, frameBytes: number): number {
  const onAirMs = airtimeMs(model, frameBytes + model.overheadBytes);
  return Math.max(onAirMs / model.dutyCycle, onAirMs + model.frameGapMs);
}

/** Sends without listening first and without acknowledgement, as LoRa and advertising do. */
export class Aloha implements Mac {
  private readonly queue: FrameQueue;
  private readonly radio: HalfDuplex;
  private isSending = false;

  constructor(private readonly air: Air<Aloha>) {
    this.queue = new FrameQueue(air.model.queueFrames);
    this.radio = new HalfDuplex(air.model.captureDb);
  }

  send(frame: Outbound): boolean {
    if (!this.queue.push(frame)) return false;
    if (!this.isSending) this.pause(0);
    return true;
  }

  /** A random part keeps two radios that have collided from doing so again and again. */
  private pause(leastMs: number): void {
    const { clock, random, model } = this.air;
    this.isSending = true;
    clock.after(leastMs + (random.fraction() * model.frameGapMs) / 2, () => {
      const frame = this.air.isOn() ? this.queue.shift() : undefined;
      this.isSending = !!frame;
      if (!frame) return;
      this.transmit(frame);
      this.pause(alohaTurnMs(model, frame.bytes.length));
    });
  }

  private transmit(frame: Outbound): void {
    const { clock, model, id } = this.air;
    const nowMs = clock.nowMs();
    const onAirMs = airtimeMs(model, frame.bytes.length + model.overheadBytes);
    const burst = { from: this.air.id, endMs: nowMs + onAirMs };
    const listeners: Aloha[] = [];
    this.radio.transmit(burst, nowMs);
    this.air.sent(frame);
    this.air.radiate((peer, marginDb) => {
      if (peer.radio.sense(burst, marginDb, nowMs)) listeners.push(peer);
    });
    clock.after(onAirMs, () => {
      for (const { radio, air } of listeners) {
        const marginDb = radio.received(burst);
        if (marginDb === undefined || (frame.to ?? air.id) !== air.id) continue;
        if (air.survives(id)) air.deliver(frame.bytes, id, marginDb);
      }
    });
  }
}
