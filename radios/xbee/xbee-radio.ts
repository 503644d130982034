import { ApiFrameReader, encodeApiFrame, MAX_CONTENT_BYTES } from '../../codecs/xbee-framing.js';
import type { ApiMode } from '../../codecs/xbee-framing.js';
import {
  BROADCAST,
  decodeMessage,
  encodeCommand,
  MODEM_STATUS,
} from '../../codecs/xbee-messages.js';
import type { Reception, Reply, Transmission } from '../../codecs/xbee-messages.js';
import type { Timer } from '../../hal/clock.js';
import type {
  FramePriority,
  RadioAddress,
  RadioDetails,
  RadioListener,
  RadioTraits,
} from '../../hal/radio.js';
import type { RadioDriver, Wiring } from '../device.js';
import { SupervisedPort } from '../serial/supervised-port.js';
import { Interview, QUESTION_ID } from './interview.js';
import { detailsOf, hasShortAddress, MODEST_PROFILE, problemWith, profileOf } from './profile.js';
import type { Profile, Settings } from './profile.js';
import { SignalMeter } from './signal-meter.js';
import { Transmitter } from './transmitter.js';
import type { Outbound } from './transmitter.js';

const UNANSWERED =
  'as an XBee in API mode; a module in transparent mode, as a new one is, needs AP set to 2 ' +
  '(with XCTU, or +++ and then ATAP2, ATWR, ATCN); else check the baud';
const SILENCE_MS = 1000;
const ANSWER_MS = 300;
const SIGNAL_ANSWER_MS = 50;
/** A transmit frame's delimiter, length, header and checksum. */
const FRAMING_BYTES = 18;
/** The receiver's line also carries the answer to DB, and must keep up with ours. */
const SIGNAL_BYTES = 10;
/** Headers, backing off and an acknowledgement on the air, counted in bytes. */
const AIR_OVERHEAD_BYTES = 30;
const RESTARTS = new Set<number>([
  MODEM_STATUS.powerOn,
  MODEM_STATUS.watchdogReset,
  MODEM_STATUS.left,
]);

export interface XbeeRadioOptions {
  /** By default, whichever the module says that it is in, or else 2. */
  readonly apiMode?: ApiMode;
  /** Lowers the module's own limit. */
  readonly mtuBytes?: number;
  readonly bitrateBps?: number;
  readonly sensitivityDbm?: number;
}

/** A Digi XBee in API mode, with 802.15.4, DigiMesh or Zigbee firmware. */
export class XbeeRadio implements RadioDriver {
  readonly name: string;
  traits: RadioTraits;
  private listener?: RadioListener;
  private readonly reader: ApiFrameReader;
  private readonly port: SupervisedPort;
  private readonly transmitter: Transmitter;
  private readonly meter: SignalMeter;
  /** An answer may have to wait on the line behind the longest frame. */
  private readonly answerMs: number;
  private profile: Profile = MODEST_PROFILE;
  private settings?: Settings;
  private interview?: Interview;
  private timer?: Timer;

  constructor(
    private readonly wiring: Wiring,
    private readonly options: XbeeRadioOptions = {},
  ) {
    const { clock } = wiring;
    this.name = wiring.name;
    this.traits = this.traitsNow();
    this.answerMs = ANSWER_MS + this.lineMs(MAX_CONTENT_BYTES);
    this.reader = new ApiFrameReader(2, {
      frame: (content) => this.receive(content),
      noise: () => this.noise(),
    });
    this.port = new SupervisedPort(wiring, {
      unanswered: UNANSWERED,
      answerMs: this.answerMs,
      silenceMs: SILENCE_MS,
      receive: (bytes) => this.reader.push(bytes),
      start: () => this.start(),
      stopped: () => this.transmitter.abandon(),
      probe: () => this.write(encodeCommand(QUESTION_ID, 'AP')),
      // In mode 1, a module that got half a frame takes all that follows for the rest of it.
      reset: () => this.port.write(new Uint8Array(MAX_CONTENT_BYTES)),
    });
    this.transmitter = new Transmitter(clock, {
      write: (transmission) => this.transmit(transmission),
      expectedMs: (frame) => this.expectedMs(frame),
      givesUpMs: () => this.profile.givesUpMs,
      broadcastGapMs: () => this.profile.broadcastGapMs,
      dropped: () => this.listener?.dropped('radioError'),
    });
    const signalAnswerMs = SIGNAL_ANSWER_MS + this.lineMs(2 * SIGNAL_BYTES);
    this.meter = new SignalMeter(clock, (command) => this.write(command), signalAnswerMs);
  }

  get details(): RadioDetails {
    const { settings, transmitter } = this;
    return settings ? { ...detailsOf(settings), lostStatuses: transmitter.lostStatuses } : {};
  }

  listen(listener: RadioListener): void {
    this.listener = listener;
    this.port.open(listener);
    this.tick(1);
  }

  send(
    data: Uint8Array,
    to: RadioAddress | undefined,
    priority: FramePriority,
    report?: (delivered: boolean) => void,
  ): boolean {
    if (!this.port.isReady || data.length > this.traits.mtuBytes) return false;
    if (to === undefined) return this.transmitter.push({ to: BROADCAST, data, priority });
    return /^[0-9a-f]{16}$/.test(to) && this.transmitter.push({ to, data, priority, report });
  }

  close(): Promise<void> | void {
    this.listener = undefined;
    this.timer?.cancel();
    this.meter.release();
    return this.port.close();
  }

  /** Mode 2 finds its place at once, and reads the first answer of a module in either mode. */
  private start(): void {
    this.reader.mode = 2;
    this.interview = new Interview();
    this.askNext(this.interview);
  }

  private askNext({ next, settings }: Interview): void {
    if (next) return void this.write(next);
    this.interview = undefined;
    this.settings = settings;
    const problem = problemWith(settings);
    if (problem) return this.refuse(problem);
    this.profile = profileOf(settings);
    this.traits = this.traitsNow();
    this.port.ready();
  }

  private answer(interview: Interview, reply: Reply): void {
    if (!interview.take(reply)) return;
    if (reply.command === 'AP') {
      const wanted = this.options.apiMode;
      const mode = reply.value ?? wanted ?? 2;
      if (mode !== 1 && mode !== 2) return this.refuse(`has AP set to ${mode}; set it to 2`);
      if (mode !== (wanted ?? mode))
        return this.refuse(`is in API mode ${mode}; set its AP to ${wanted}, or leave apiMode out`);
      this.reader.mode = mode;
    }
    this.port.progress();
    this.askNext(interview);
  }

  private refuse(problem: string): void {
    this.interview = undefined;
    this.port.refuse(`${this.wiring.port.name} ${problem}`);
  }

  /** The news of a reset may be lost, so the one setting that a reset undoes is watched. */
  private tick(count: number): void {
    this.timer = this.wiring.clock.after(this.answerMs, () => this.tick((count + 1) % 8));
    this.reader.expire();
    if (count === 0 && this.port.isReady && this.profile.family === '802.15.4')
      this.write(encodeCommand(QUESTION_ID, 'MY'));
  }

  private receive(content: Uint8Array): void {
    const message = decodeMessage(content);
    const isSignal = message?.kind === 'reply' && message.command === 'DB';
    if (message) this.port.alive();
    if (isSignal) return this.meter.take(message);
    if (message?.kind !== 'reply') this.meter.release();
    if (message?.kind === 'reception') this.handUp(message);
    else if (message?.kind === 'status') this.transmitter.settle(message.id, message.delivery);
    else if (message?.kind === 'reply') this.replied(message);
    else if (message && RESTARTS.has(message.status)) this.port.restart();
  }

  private replied(reply: Reply): void {
    const { command, value } = reply;
    if (this.interview) return this.answer(this.interview, reply);
    const hasChangedMode = command === 'AP' && value !== this.settings?.['AP'];
    if (hasChangedMode || (command === 'MY' && hasShortAddress(value))) this.port.restart();
  }

  /** What was spoiled may have been another sender's frame, whose signal DB would then give. */
  private noise(): void {
    this.meter.release();
    this.listener?.dropped('lineNoise');
  }

  private handUp({ data, from, isBroadcast, rssiDbm }: Reception): void {
    if (from === undefined) return this.listener?.dropped('unlistedPeer');
    const handOver = (dbm?: number): void => this.listener?.frame(data, from, dbm);
    // While we send, DB may be that of somebody's acknowledgement.
    const isQuiet = this.port.isReady && this.transmitter.isIdle;
    const isDirect = isBroadcast || !this.profile.mayRelay;
    if (rssiDbm === undefined && isQuiet && isDirect) this.meter.measure(handOver);
    else handOver(rssiDbm);
  }

  private transmit(transmission: Transmission): number | undefined {
    const bytes = this.write(this.profile.encode(transmission));
    return bytes > 0 ? this.lineMs(bytes + SIGNAL_BYTES) : undefined;
  }

  /** Says how many bytes the port took. */
  private write(content: Uint8Array): number {
    const line = encodeApiFrame(content, this.reader.mode);
    return this.port.write(line) ? line.length : 0;
  }

  private expectedMs({ to, data }: Outbound): number {
    const copies = to === BROADCAST ? this.profile.broadcastCopies : 1;
    return (
      this.lineMs(FRAMING_BYTES + data.length) +
      copies * this.airMs(AIR_OVERHEAD_BYTES + data.length)
    );
  }

  /** The line and the air work side by side, so the slower sets the pace. */
  private traitsNow(): RadioTraits {
    const { profile, options, wiring } = this;
    const { payloadBytes, broadcastCopies, broadcastGapMs } = profile;
    const overheadMs = (copies: number): number =>
      Math.max(this.lineMs(FRAMING_BYTES + SIGNAL_BYTES), copies * this.airMs(AIR_OVERHEAD_BYTES));
    return {
      mtuBytes: Math.min(payloadBytes, options.mtuBytes ?? Infinity),
      bitrateBps: Math.min(this.airBps, wiring.port.bitrateBps),
      broadcastBitrateBps: Math.min(this.airBps / broadcastCopies, wiring.port.bitrateBps),
      frameOverheadMs: Math.max(broadcastGapMs, overheadMs(broadcastCopies)),
      unicastOverheadMs: overheadMs(1),
      shared: true,
      reportsDelivery: true,
      sensitivityDbm: options.sensitivityDbm ?? profile.sensitivityDbm,
    };
  }

  private get airBps(): number {
    return this.options.bitrateBps ?? this.profile.sustainedBps;
  }

  private airMs(bytes: number): number {
    return (8000 * bytes) / this.airBps;
  }

  private lineMs(bytes: number): number {
    return (8000 * bytes) / this.wiring.port.bitrateBps;
  }
}
