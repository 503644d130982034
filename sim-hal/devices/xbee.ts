import { concat, view } from '../../codecs/bytes.js';
import { encodeApiFrame } from '../../codecs/xbee-framing.js';
import { BROADCAST, DELIVERY, FRAME_TYPES, MODEM_STATUS } from '../../codecs/xbee-messages.js';
import type { Emulator, RadioBench } from './emulator.js';

const BOOT_MS = 200;
const SERIAL_HIGH = '0013a200';
const SERIAL_LOW = 0x40000000;
const REPLY = { ok: 0, badCommand: 2 };
const NO_RESOURCES = 0x32;
const ADDRESS_NOT_FOUND = 0x24;
/** Zigbee's broadcast table. */
const BROADCASTS = { most: 8, lifetimeMs: 8000 };
/** The first byte of a frame on the air. */
const FLAGS = { broadcast: 0x02, shortSource: 0x80 };
const DOUBLE_WORDS = new Set(['SH', 'SL']);
const WORDS = new Set(['VR', 'HV', 'MY', 'NP']);

/** Each firmware's commands with their factory values, and how many frames it can hold. */
const FIRMWARE = {
  series1: { frames: 2, settings: { VR: 0x10ef, HV: 0x1744, MY: 0, MM: 0, RR: 0, AI: 0 } },
  digimesh: {
    frames: 4,
    settings: { VR: 0x9009, HV: 0x3e00, NP: 256, MT: 3, TO: 0xc0, BR: 2, RR: 10, AO: 0 },
  },
  zigbee: {
    frames: 4,
    settings: { VR: 0x4061, HV: 0x2e00, NP: 255, NJ: 0xff, MY: 0x1234, AI: 0, AO: 0 },
  },
};

export interface XbeeOptions {
  readonly firmware?: keyof typeof FIRMWARE;
  /** What is in its flash, by command, where that differs from the factory's. AP is 2 unless given. */
  readonly settings?: Readonly<Record<string, number>>;
  /** The only commands that it answers, where those are fewer than its firmware's. */
  readonly commands?: readonly string[];
}

/** A Digi XBee: a Series 1, an SX with DigiMesh or an S2C with Zigbee. It never relays for others. */
export class XbeeModule implements Emulator {
  private readonly firmware: keyof typeof FIRMWARE;
  private readonly flash: Readonly<Record<string, number>>;
  private readonly commands?: readonly string[];
  private settings: Record<string, number>;
  /** The frame that is coming in, after its delimiter and without escapes. */
  private input?: number[];
  private isEscaped = false;
  private upAtMs = 0;
  private era = 0;
  private heldFrames = 0;
  private broadcastsAtMs: number[] = [];
  private readonly signals = new Map<string, number>();

  constructor(
    private readonly bench: RadioBench,
    { firmware = 'series1', settings, commands }: XbeeOptions = {},
  ) {
    const serial = { SH: parseInt(SERIAL_HIGH, 16), SL: SERIAL_LOW + bench.id };
    this.firmware = firmware;
    this.commands = commands;
    this.flash = { AP: 2, EE: 0, DB: 0, ...serial, ...FIRMWARE[firmware].settings, ...settings };
    this.settings = { ...this.flash };
    bench.air.listen({
      frame: (bytes, from, rssiDbm) => this.hear(bytes, from, rssiDbm),
      fault: () => undefined,
      dropped: () => undefined,
    });
  }

  fromHost(bytes: Uint8Array): void {
    if (this.isBooting) return;
    if (this.settings['AP'] === 0) this.radiate(bytes, undefined);
    else for (const byte of bytes) this.takeByte(byte);
  }

  reset(): void {
    const { clock } = this.bench;
    const era = ++this.era;
    this.settings = { ...this.flash };
    [this.input, this.heldFrames, this.broadcastsAtMs] = [undefined, 0, []];
    this.upAtMs = clock.nowMs() + BOOT_MS;
    clock.after(BOOT_MS, () => {
      if (era === this.era) this.tell([FRAME_TYPES.modemStatus, MODEM_STATUS.powerOn]);
    });
  }

  private get isBooting(): boolean {
    return this.bench.clock.nowMs() < this.upAtMs;
  }

  private get payloadBytes(): number {
    const { NP = 0, EE } = this.settings;
    if (this.firmware === 'series1') return EE ? 95 : 100;
    return NP;
  }

  /** In mode 1 only the length ends a frame, however long the rest takes to come. */
  private takeByte(byte: number): void {
    const escapes = this.settings['AP'] === 2;
    if (byte === 0x7e && (escapes || !this.input))
      return void ([this.input, this.isEscaped] = [[], false]);
    const { input, isEscaped } = this;
    this.isEscaped = escapes && !isEscaped && byte === 0x7d;
    if (!input || this.isEscaped) return;
    input.push(isEscaped ? byte ^ 0x20 : byte);
    const [high = 0, low = 0] = input;
    if (high > 1) this.input = undefined;
    if (input.length < 256 * high + low + 3) return;
    this.input = undefined;
    const sum = input.slice(2).reduce((total, next) => total + next, 0);
    if ((sum & 0xff) === 0xff) this.obey(Buffer.from(input.slice(2, -1)));
  }

  /** A frame of a type that the firmware lacks gets no answer at all. */
  private obey(content: Buffer): void {
    const isLegacy = this.firmware === 'series1';
    const [type, id = 0] = content;
    if (type === FRAME_TYPES.command)
      this.command(id, content.toString('latin1', 2, 4), content.subarray(4));
    else if (type === FRAME_TYPES[isLegacy ? 'legacyTransmit' : 'transmit'])
      this.transmit(id, content.toString('hex', 2, 10), content.subarray(isLegacy ? 11 : 14));
  }

  private command(id: number, name: string, parameter: Buffer): void {
    const known = this.commands?.includes(name) === false ? undefined : this.settings[name];
    const isQuestion = parameter.length === 0;
    if (known !== undefined && !isQuestion)
      this.settings[name] = parameter.reduce((value, byte) => 256 * value + byte, 0);
    const value = Buffer.alloc(DOUBLE_WORDS.has(name) ? 4 : WORDS.has(name) ? 2 : 1);
    value.writeUIntBE((known ?? 0) % 256 ** value.length, 0, value.length);
    const status = known === undefined ? REPLY.badCommand : REPLY.ok;
    const head = [FRAME_TYPES.reply, id, ...Buffer.from(name, 'latin1'), status];
    if (id !== 0) this.tell(head, known !== undefined && isQuestion ? value : undefined);
  }

  private transmit(id: number, to: string, data: Uint8Array): void {
    // Without CTS, what does not fit the module's buffer is lost without a word.
    if (this.heldFrames >= FIRMWARE[this.firmware].frames) return;
    const refusal = this.refusalOf(to, data);
    if (refusal !== undefined) return this.tellStatus(id, refusal);
    const { era, bench } = this;
    const station = to === BROADCAST ? undefined : String(parseInt(to.slice(8), 16) - SERIAL_LOW);
    const finish = (delivery: number): void => {
      if (era !== this.era) return;
      this.heldFrames--;
      this.tellStatus(id, delivery);
    };
    const acknowledged = (isDelivered: boolean): void => {
      const signal = isDelivered && station ? this.signals.get(station) : undefined;
      if (signal) this.settings['DB'] = signal;
      const failure = this.firmware === 'zigbee' ? DELIVERY.noNetworkAck : DELIVERY.noAck;
      finish(isDelivered ? DELIVERY.success : failure);
    };
    this.heldFrames++;
    const isReported = station !== undefined && !!bench.air.traits.reportsDelivery;
    if (!this.radiate(data, station, isReported ? acknowledged : undefined)) finish(NO_RESOURCES);
    else if (!isReported) bench.clock.after(this.airMs(data), () => finish(DELIVERY.success));
  }

  private refusalOf(to: string, data: Uint8Array): number | undefined {
    if (data.length > this.payloadBytes) return DELIVERY.tooLarge;
    if (to !== BROADCAST) return to.startsWith(SERIAL_HIGH) ? undefined : ADDRESS_NOT_FOUND;
    if (this.firmware !== 'zigbee') return undefined;
    if (data.length > (this.settings['EE'] ? 74 : 92)) return DELIVERY.tooLarge;
    const nowMs = this.bench.clock.nowMs();
    this.broadcastsAtMs = this.broadcastsAtMs.filter((at) => nowMs - at < BROADCASTS.lifetimeMs);
    if (this.broadcastsAtMs.length >= BROADCASTS.most) return NO_RESOURCES;
    this.broadcastsAtMs.push(nowMs);
    return undefined;
  }

  /** DigiMesh repeats a broadcast, which here costs the time but gives no second chance. */
  private airMs(data: Uint8Array): number {
    const { bitrateBps, frameOverheadMs = 0 } = this.bench.air.traits;
    const copies = 1 + (this.settings['MT'] ?? 0);
    return copies * (frameOverheadMs + (8000 * data.length) / bitrateBps);
  }

  private radiate(data: Uint8Array, to?: string, report?: (delivered: boolean) => void): boolean {
    const isShort = this.firmware === 'series1' && (this.settings['MY'] ?? 0) < 0xfffe;
    const flags = (to === undefined ? FLAGS.broadcast : 0) | (isShort ? FLAGS.shortSource : 0);
    return this.bench.air.send(concat([Uint8Array.of(flags), data]), to, 'data', report);
  }

  private hear(bytes: Uint8Array, station: string, rssiDbm = -40): void {
    if (this.isBooting) return;
    const [flags, data] = [view(bytes).readUInt8(0), bytes.subarray(1)];
    const signal = (this.settings['DB'] = Math.max(1, Math.min(255, -rssiDbm)));
    this.signals.set(station, signal);
    if (this.settings['AP'] === 0) return this.bench.toHost(data);
    const from = Buffer.from(SERIAL_HIGH + (SERIAL_LOW + Number(station)).toString(16), 'hex');
    const options = flags & FLAGS.broadcast;
    const explicit = [0xe8, 0xe8, 0x00, 0x11, 0xc1, 0x05];
    if (flags & FLAGS.shortSource)
      this.tell([FRAME_TYPES.legacyShortReceive, 0, 0, signal, options], data);
    else if (this.firmware === 'series1')
      this.tell([FRAME_TYPES.legacyReceive, ...from, signal, options], data);
    else if (this.settings['AO'] === 1)
      this.tell([FRAME_TYPES.explicitReceive, ...from, 0xff, 0xfe, ...explicit, options], data);
    else this.tell([FRAME_TYPES.receive, ...from, 0xff, 0xfe, options], data);
  }

  private tellStatus(id: number, delivery: number): void {
    if (id === 0) return;
    if (this.firmware === 'series1') this.tell([FRAME_TYPES.legacyStatus, id, delivery]);
    else this.tell([FRAME_TYPES.status, id, 0xff, 0xfe, 0, delivery, 0]);
  }

  private tell(head: readonly number[], data: Uint8Array = new Uint8Array(0)): void {
    const { AP } = this.settings;
    if (AP === 1 || AP === 2)
      this.bench.toHost(encodeApiFrame(concat([Uint8Array.from(head), data]), AP));
  }
}
