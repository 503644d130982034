import type { Timer } from '../../hal/clock.js';
import type { ChannelModel } from '../channel-model.js';
import { Backoff } from './backoff.js';
import { HalfDuplex } from './half-duplex.js';
import type { Burst } from './half-duplex.js';
import { airtimeMs, FrameQueue } from './mac.js';
import type { Air, Mac, Outbound, BareRadio } from './mac.js';

const RTS_BYTES = 20;
/** A CTS is as long as an ACK. */
const REPLY_BYTES = 14;
const MAX_WINDOW_SLOTS = 1023;
const SHORT_RETRY_LIMIT = 7;
const LONG_RETRY_LIMIT = 4;
const ROUND_TRIP_MS = 0.004;

interface MacFrame extends Burst {
  readonly kind: 'rts' | 'cts' | 'data' | 'ack';
  readonly to?: number;
  /** For how long after its end the exchange goes on. */
  readonly reservesMs: number;
  readonly carries?: Outbound;
}

/** The frame whose turn it is. */
interface Exchange {
  readonly frame: Outbound;
  readonly onAirMs: number;
  readonly usesRts: boolean;
  windowSlots: number;
  shortRetries: number;
  longRetries: number;
  awaits?: { readonly kind: 'cts' | 'ack'; readonly timer: Timer };
}

/** The mean wait for a turn on an idle channel, with a frame's preamble and headers. */
export function dcfOverheadMs(model: ChannelModel): number {
  const waitMs = model.sifsMs + (2 + model.minWindowSlots / 2) * model.slotMs;
  return waitMs + airtimeMs(model, model.overheadBytes);
}

/** The same with the ACK, and with RTS and CTS if a full frame needs them. */
export function dcfUnicastOverheadMs(model: ChannelModel): number {
  const afterSifsMs = (bytes: number): number =>
    model.sifsMs + airtimeMs(model, bytes, model.basicBitrateBps);
  const usesRts = model.mtuBytes >= model.rtsThresholdBytes;
  const handshakeMs = usesRts ? afterSifsMs(RTS_BYTES) + afterSifsMs(REPLY_BYTES) : 0;
  return dcfOverheadMs(model) + handshakeMs + afterSifsMs(REPLY_BYTES);
}

/** The 802.11 distributed coordination function, with ns-2's choices where the standard leaves any. */
export class Dcf implements Mac {
  private readonly queue: FrameQueue;
  private readonly radio: HalfDuplex;
  private readonly backoff: Backoff;
  private readonly replyMs: number;
  private readonly eifsMs: number;
  /** The network allocation vector: others have the channel until then. */
  private navUntilMs = 0;
  private exchange?: Exchange;
  /** Each sender's last frame, which comes again if our ACK was lost. */
  private readonly lastReceived = new Map<number, Outbound>();

  constructor(private readonly air: Air<Dcf>) {
    const { clock, model } = air;
    this.queue = new FrameQueue(model.queueFrames);
    this.radio = new HalfDuplex(model.captureDb);
    this.backoff = new Backoff(clock, model, () => this.takeTurn());
    this.replyMs = airtimeMs(model, REPLY_BYTES, model.basicBitrateBps);
    this.eifsMs = 2 * model.sifsMs + 2 * model.slotMs + this.replyMs;
  }

  get bare(): BareRadio {
    const { radio } = this;
    return {
      get busyUntilMs(): number {
        return radio.busyUntilMs;
      },
      transmit: (bytes, onAirMs) => {
        if (!this.air.isOn()) return;
        const frame: Outbound = { bytes, priority: 'data' };
        this.air.sent(frame);
        this.transmit('data', undefined, onAirMs, 0, frame);
      },
    };
  }

  send(frame: Outbound): boolean {
    if (!this.queue.push(frame)) return false;
    if (!this.exchange) this.begin();
    return true;
  }

  private begin(): void {
    const { model } = this.air;
    const frame = this.queue.shift();
    if (!frame) return;
    const bytes = frame.bytes.length + model.overheadBytes;
    const isUnicast = frame.to !== undefined;
    this.exchange = {
      frame,
      onAirMs: airtimeMs(model, bytes, isUnicast ? model.bitrateBps : model.basicBitrateBps),
      usesRts: isUnicast && bytes >= model.rtsThresholdBytes,
      windowSlots: model.minWindowSlots,
      shortRetries: 0,
      longRetries: 0,
    };
    this.air.sent(frame);
    this.contend(this.exchange);
  }

  private contend({ windowSlots }: Exchange): void {
    this.backoff.start(Math.floor(this.air.random.fraction() * (windowSlots + 1)));
  }

  private takeTurn(): void {
    const { exchange } = this;
    if (!exchange || !this.air.isOn()) return;
    if (!exchange.usesRts) return this.sendData(exchange);
    const { model } = this.air;
    const rtsMs = airtimeMs(model, RTS_BYTES, model.basicBitrateBps);
    this.transmit(
      'rts',
      exchange.frame.to,
      rtsMs,
      3 * model.sifsMs + 2 * this.replyMs + exchange.onAirMs,
    );
    this.expect('cts', exchange, rtsMs);
  }

  private sendData(exchange: Exchange): void {
    const { frame, onAirMs } = exchange;
    const isUnicast = frame.to !== undefined;
    this.transmit(
      'data',
      frame.to,
      onAirMs,
      isUnicast ? this.air.model.sifsMs + this.replyMs : 0,
      frame,
    );
    if (isUnicast) this.expect('ack', exchange, onAirMs);
    else this.air.clock.after(onAirMs, () => this.finish(exchange, true));
  }

  private expect(kind: 'cts' | 'ack', exchange: Exchange, sendingMs: number): void {
    const timeoutMs = sendingMs + this.air.model.sifsMs + this.replyMs + ROUND_TRIP_MS;
    const isLong = kind === 'ack' && exchange.usesRts;
    exchange.awaits = {
      kind,
      timer: this.air.clock.after(timeoutMs, () => this.retry(exchange, isLong)),
    };
  }

  private retry(exchange: Exchange, isLong: boolean): void {
    exchange.awaits = undefined;
    const isLast = isLong
      ? ++exchange.longRetries >= LONG_RETRY_LIMIT
      : ++exchange.shortRetries >= SHORT_RETRY_LIMIT;
    if (isLast) return this.finish(exchange, false);
    exchange.windowSlots = Math.min(MAX_WINDOW_SLOTS, 2 * exchange.windowSlots + 1);
    this.contend(exchange);
  }

  private finish({ frame }: Exchange, delivered: boolean): void {
    if (!this.air.isOn()) return;
    frame.report?.(delivered);
    this.exchange = undefined;
    this.begin();
  }

  private transmit(
    kind: MacFrame['kind'],
    to: number | undefined,
    onAirMs: number,
    reservesMs: number,
    carries?: Outbound,
  ): void {
    const { clock, id } = this.air;
    if (!this.air.isOn()) return;
    const nowMs = clock.nowMs();
    const frame: MacFrame = { endMs: nowMs + onAirMs, kind, from: id, to, reservesMs, carries };
    const listeners: Dcf[] = [];
    this.radio.transmit(frame, nowMs);
    this.backoff.defer(frame.endMs, nowMs);
    this.air.radiate((peer, marginDb) => {
      if (peer.sense(frame, marginDb, nowMs)) listeners.push(peer);
    });
    clock.after(onAirMs, () => {
      for (const peer of listeners) peer.receive(frame);
    });
  }

  private sense(frame: MacFrame, marginDb: number, nowMs: number): boolean {
    const isReadable = this.radio.sense(frame, marginDb, nowMs);
    // What we cannot read may be answered by an ACK that we cannot even sense.
    if (!isReadable) this.navUntilMs = Math.max(this.navUntilMs, frame.endMs + this.eifsMs);
    this.backoff.defer(Math.max(frame.endMs, this.navUntilMs), nowMs);
    return isReadable;
  }

  private receive(frame: MacFrame): void {
    const marginDb = this.radio.received(frame);
    if (marginDb === undefined) return this.reserve(frame.endMs + this.eifsMs);
    if (frame.to !== undefined && frame.to !== this.air.id)
      return this.reserve(frame.endMs + frame.reservesMs);
    if (!this.air.survives(frame.from)) return;
    if (frame.carries) this.onData(frame, frame.carries, marginDb);
    else if (frame.kind === 'rts') this.onRts(frame);
    else this.onReply(frame);
  }

  private reserve(untilMs: number): void {
    this.navUntilMs = Math.max(this.navUntilMs, untilMs);
    this.backoff.defer(untilMs, this.air.clock.nowMs());
  }

  private onRts({ from, reservesMs }: MacFrame): void {
    if (this.exchange?.awaits) return;
    this.afterSifs(() => {
      const remainingMs = reservesMs - this.air.model.sifsMs - this.replyMs;
      if (this.isIdle()) this.transmit('cts', from, this.replyMs, remainingMs);
    });
  }

  private onData({ from, to }: MacFrame, carried: Outbound, marginDb: number): void {
    if (to !== undefined) {
      this.afterSifs(() => this.transmit('ack', from, this.replyMs, 0));
      if (this.lastReceived.get(from) === carried) return;
      this.lastReceived.set(from, carried);
    }
    this.air.deliver(carried.bytes, from, marginDb);
  }

  private onReply({ kind }: MacFrame): void {
    const { exchange } = this;
    if (exchange?.awaits?.kind !== kind) return;
    exchange.awaits.timer.cancel();
    exchange.awaits = undefined;
    if (kind === 'ack') return this.finish(exchange, true);
    exchange.shortRetries = 0;
    this.afterSifs(() => (this.isIdle() ? this.sendData(exchange) : this.retry(exchange, false)));
  }

  private isIdle(): boolean {
    return this.air.clock.nowMs() >= Math.max(this.navUntilMs, this.radio.busyUntilMs);
  }

  private afterSifs(action: () => void): void {
    this.air.clock.after(this.air.model.sifsMs, action);
  }
}
