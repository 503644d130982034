import type { Timer } from '../../hal/clock.js';
import { AccessCategory, ROUNDING_MS } from '../wifi/access-category.js';
import type { Queued } from '../wifi/access-category.js';
import { ChannelAccess, MAX_HOST_JITTER_MS } from '../wifi/channel-access.js';
import { Minstrel } from '../wifi/minstrel.js';
import { ofdmAirtimeMs, rateOf, replyRateTo } from '../wifi/ofdm.js';
import type { Rate } from '../wifi/ofdm.js';
import { Phy } from '../wifi/phy.js';
import type { Transmission } from '../wifi/phy.js';
import { StationTable } from '../wifi/station-table.js';
import type { Air, Mac, Outbound } from './mac.js';

const CONTROL_BYTES = { rts: 20, cts: 14, ack: 14, cfEnd: 20 };

interface MacFrame extends Transmission {
  /** A CF-End gives back what is left of a TXOP. */
  readonly kind: 'data' | keyof typeof CONTROL_BYTES;
  readonly from: number;
  readonly to: number | undefined;
  /** Those who overhear it keep off the channel until then. */
  readonly reservesUntilMs: number;
  readonly carries: Queued | undefined;
}

/** One try of the frame at the head of a queue. */
interface Attempt {
  readonly category: AccessCategory;
  readonly queued: Queued;
  readonly rate: Rate;
  readonly dataMs: number;
  readonly usesRts: boolean;
  /** When the ACK will have ended, if all goes well. */
  readonly endMs: number;
}

/** 802.11's enhanced distributed channel access in an ad hoc network, with ns-3's choices. */
export class Edca implements Mac {
  readonly stations = new StationTable();
  private readonly phy: Phy;
  private readonly voice: AccessCategory;
  private readonly bestEffort: AccessCategory;
  private readonly access: ChannelAccess;
  private readonly rateControls = new Map<number, Minstrel>();
  private readonly basicRate: Rate;
  /** The network allocation vector: others have the channel until then. */
  private navUntilMs = 0;
  /** A frame that we could not read may be answered by an ACK that we cannot sense. */
  private eifsUntilMs = 0;
  private txopUntilMs = 0;
  private awaited?: { readonly kind: 'cts' | 'ack'; readonly attempt: Attempt; timer: Timer };

  constructor(private readonly air: Air<Edca>) {
    const { clock, model, random } = air;
    this.phy = new Phy(model, random, air.senseMarginDb);
    this.voice = new AccessCategory('voice', model, random);
    this.bestEffort = new AccessCategory('bestEffort', model, random);
    const jitterMs = Math.min(model.delayMs, MAX_HOST_JITTER_MS);
    const categories = [this.voice, this.bestEffort];
    this.access = new ChannelAccess(clock, random, jitterMs, categories, (category) =>
      this.beginTurn(category),
    );
    this.basicRate = rateOf(Math.min(model.basicBitrateBps, model.bitrateBps));
  }

  /** A socket gives no sign of a full queue, so this takes every frame and may drop it. */
  send(frame: Outbound): boolean {
    const { clock, model } = this.air;
    // Linux gives a broadcast no priority, whatever its traffic class.
    const isUrgent = frame.priority === 'control' && frame.to !== undefined;
    const category = isUrgent ? this.voice : this.bestEffort;
    const expiresAtMs = clock.nowMs() + (model.queueLifetimeMs || Infinity);
    const queued: Queued = { frame, expiresAtMs, tries: 0, hasArrived: false };
    if (category.queue.length >= model.queueFrames) this.discard(queued);
    else if (category.queue.push(queued) === 1) this.access.request(category);
    return true;
  }

  private discard({ frame: { report, to } }: Queued): void {
    this.air.usage.queueDrops++;
    if (report && to !== undefined) this.air.clock.after(0, () => this.air.isOn() && report(false));
  }

  private beginTurn(category: AccessCategory): void {
    if (!this.air.isOn()) return;
    const nowMs = this.air.clock.nowMs();
    const attempt = this.planAttempt(category, nowMs);
    if (!attempt) return this.access.release(category);
    this.txopUntilMs = nowMs + category.txopMs;
    this.beginAttempt(attempt);
  }

  /** Drops the frames that have waited too long, even one that has tries left. */
  private planAttempt(category: AccessCategory, startMs: number): Attempt | undefined {
    const { model } = this.air;
    const { queue } = category;
    while (queue[0] && queue[0].expiresAtMs < startMs) this.discard(queue.shift() as Queued);
    const queued = queue[0];
    if (!queued) return undefined;
    const { to, bytes } = queued.frame;
    const rate = to === undefined ? this.basicRate : this.rateControlOf(to).rate;
    const onAirBytes = bytes.length + model.overheadBytes;
    const dataMs = ofdmAirtimeMs(model, onAirBytes, rate);
    const usesRts = to !== undefined && onAirBytes >= model.rtsThresholdBytes;
    let endMs = startMs + dataMs;
    if (to !== undefined) endMs += this.afterSifsMs('ack', replyRateTo(rate));
    if (usesRts)
      endMs +=
        this.afterSifsMs('rts', this.basicRate) +
        this.afterSifsMs('cts', replyRateTo(this.basicRate));
    return { category, queued, rate, dataMs, usesRts, endMs };
  }

  private beginAttempt(attempt: Attempt): void {
    const { queued, rate } = attempt;
    const { to } = queued.frame;
    const isFirst = queued.tries++ === 0;
    if (isFirst) this.air.sent(queued.frame);
    this.air.usage[isFirst ? 'frames' : 'retries']++;
    if (to !== undefined) {
      const entry = this.stations.of(to);
      entry[isFirst ? 'frames' : 'retries']++;
      if (isFirst) entry.bitrateBps = rate.bitrateBps;
    }
    if (!attempt.usesRts) return this.sendData(attempt);
    const reservesUntilMs = Math.max(attempt.endMs, this.txopUntilMs);
    this.expect('cts', attempt, this.sendControl('rts', to, this.basicRate, reservesUntilMs));
  }

  private sendData(attempt: Attempt): void {
    const { clock, id } = this.air;
    const { queued, rate, dataMs } = attempt;
    const { to } = queued.frame;
    const endMs = clock.nowMs() + dataMs;
    const reservesUntilMs = Math.max(attempt.endMs, this.txopUntilMs);
    this.transmit({ kind: 'data', from: id, to, rate, endMs, reservesUntilMs, carries: queued });
    if (to === undefined) clock.after(dataMs, () => this.succeed(attempt));
    else this.expect('ack', attempt, endMs);
  }

  /** The reply must begin within a slot of its time. A frame that has begun by then is heard out. */
  private expect(kind: 'cts' | 'ack', attempt: Attempt, sentAtMs: number): void {
    const { clock, model } = this.air;
    const timeoutMs = sentAtMs + model.sifsMs + model.slotMs + model.preambleMs - clock.nowMs();
    const timer = clock.after(timeoutMs, () => {
      const leftMs = this.phy.receivingUntilMs - clock.nowMs();
      if (leftMs < 0) return this.fail(attempt);
      awaited.timer = clock.after(leftMs + ROUNDING_MS, () => this.fail(attempt));
    });
    const awaited = (this.awaited = { kind, attempt, timer });
  }

  private succeed({ category, queued: { frame } }: Attempt): void {
    if (!this.air.isOn()) return;
    if (frame.to !== undefined) this.rateControlOf(frame.to).succeeded(this.air.clock.nowMs());
    category.queue.shift();
    category.resetWindow();
    this.continueTurn(category);
    if (frame.to !== undefined) frame.report?.(true);
  }

  private fail({ category, queued: { frame } }: Attempt): void {
    this.awaited = undefined;
    if (!this.air.isOn() || frame.to === undefined) return;
    if (this.rateControlOf(frame.to).failed(this.air.clock.nowMs())) {
      category.widenWindow();
      return this.access.release(category);
    }
    this.stations.of(frame.to).failures++;
    this.air.usage.failures++;
    category.queue.shift();
    category.resetWindow();
    this.access.release(category);
    frame.report?.(false);
  }

  /** Sends the queue's next frame if it fits in the TXOP, and otherwise gives the channel back. */
  private continueTurn(category: AccessCategory): void {
    const { clock, model } = this.air;
    if (clock.nowMs() + this.afterSifsMs('cfEnd', this.basicRate) >= this.txopUntilMs)
      return this.access.release(category);
    clock.after(model.sifsMs, () => {
      if (!this.air.isOn()) return;
      const attempt = this.planAttempt(category, clock.nowMs());
      if (attempt && attempt.endMs <= this.txopUntilMs) return this.beginAttempt(attempt);
      this.sendControl('cfEnd', undefined, this.basicRate, 0);
      this.access.release(category);
    });
  }

  /** Returns when the frame will end. */
  private sendControl(
    kind: keyof typeof CONTROL_BYTES,
    to: number | undefined,
    rate: Rate,
    reservesUntilMs: number,
  ): number {
    const { clock, model, id } = this.air;
    const endMs = clock.nowMs() + ofdmAirtimeMs(model, CONTROL_BYTES[kind], rate);
    this.transmit({ kind, from: id, to, rate, endMs, reservesUntilMs, carries: undefined });
    return endMs;
  }

  private transmit(frame: MacFrame): void {
    const { clock, usage } = this.air;
    if (!this.air.isOn()) return;
    const nowMs = clock.nowMs();
    const listeners: Edca[] = [];
    usage.airtimeMs += frame.endMs - nowMs;
    this.phy.transmit(frame);
    this.senseCarrier(nowMs);
    this.air.radiate((peer, marginDb) => {
      if (peer.phy.sense(frame, marginDb, nowMs)) listeners.push(peer);
      peer.senseCarrier(nowMs);
    });
    if (listeners.length === 0) return;
    clock.after(frame.endMs - nowMs, () => {
      for (const peer of listeners) peer.receive(frame);
    });
  }

  private senseCarrier(nowMs: number): void {
    const idleFromMs = Math.max(this.phy.busyUntilMs, this.navUntilMs, this.eifsUntilMs);
    this.access.expectIdle(idleFromMs, nowMs);
  }

  private receive(frame: MacFrame): void {
    const outcome = this.phy.finish(frame);
    if (outcome === 'missed') return;
    const { endMs, to } = frame;
    const isRead = outcome === 'intact' && this.air.survives(frame.from);
    this.eifsUntilMs = isRead ? endMs : endMs + this.afterSifsMs('ack', this.basicRate);
    if (isRead && to !== this.air.id)
      this.navUntilMs =
        frame.kind === 'cfEnd' ? 0 : Math.max(this.navUntilMs, frame.reservesUntilMs);
    this.senseCarrier(endMs);
    if (!isRead) return;
    if (frame.carries) this.onData(frame, frame.carries);
    else if (to === this.air.id) this.onControl(frame);
  }

  private onData(frame: MacFrame, carried: Queued): void {
    const { from, to, endMs } = frame;
    const { marginDb } = this.phy;
    this.stations.heard(from, marginDb, endMs);
    if (to !== undefined) {
      if (to !== this.air.id) return;
      this.reply('ack', frame);
      if (carried.hasArrived) return;
      carried.hasArrived = true;
    }
    this.air.deliver(carried.frame.bytes, from, marginDb, carried.frame.priority);
  }

  private onControl(frame: MacFrame): void {
    const { awaited } = this;
    if (frame.kind === 'rts' && this.navUntilMs <= frame.endMs) return this.reply('cts', frame);
    if (awaited?.kind !== frame.kind) return;
    awaited.timer.cancel();
    this.awaited = undefined;
    if (frame.kind === 'ack') this.succeed(awaited.attempt);
    else this.air.clock.after(this.air.model.sifsMs, () => this.sendData(awaited.attempt));
  }

  private reply(kind: 'cts' | 'ack', { from, rate, reservesUntilMs }: MacFrame): void {
    this.air.clock.after(this.air.model.sifsMs, () =>
      this.sendControl(kind, from, replyRateTo(rate), reservesUntilMs),
    );
  }

  private afterSifsMs(kind: keyof typeof CONTROL_BYTES, rate: Rate): number {
    const { model } = this.air;
    return model.sifsMs + ofdmAirtimeMs(model, CONTROL_BYTES[kind], rate);
  }

  private rateControlOf(id: number): Minstrel {
    const { model, random, clock } = this.air;
    let control = this.rateControls.get(id);
    if (!control) this.rateControls.set(id, (control = new Minstrel(model, random, clock.nowMs())));
    return control;
  }
}
