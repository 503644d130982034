import { encodeSerialFrame, KINDS, SerialFrameReader } from '../../codecs/serial-framing.js';
import { decodeStatus, encodeDirection } from '../../codecs/serial-status.js';
import type { TransceiverStatus } from '../../codecs/serial-status.js';
import type { Timer } from '../../hal/clock.js';
import type { FramePriority, RadioDetails, RadioListener, RadioTraits } from '../../hal/radio.js';
import type { Direction, Rotator } from '../../hal/rotator.js';
import type { RadioDriver, Wiring } from '../device.js';
import { PacedQueue } from './paced-queue.js';
import { SupervisedPort } from './supervised-port.js';

/** A point-to-point line has only one other station. */
const FAR_END = 'far end';
const KEEP_ALIVE = encodeSerialFrame(KINDS.keepAlive, new Uint8Array(0));
const LEAST_KEEP_ALIVE_MS = 1000;
const KEEP_ALIVE_SHARE = 0.01;
const SILENT_KEEP_ALIVES = 3;
const STATUS_LIFETIME_MS = 2000;

export interface SerialRadioOptions {
  readonly mtuBytes: number;
  readonly bitrateBps: number;
  readonly sensitivityDbm?: number;
}

/** A transparent point-to-point transceiver: whatever is written comes out at the other end. */
export class SerialRadio implements RadioDriver {
  readonly name: string;
  traits: RadioTraits;
  readonly rotator: Rotator;
  private listener?: RadioListener;
  private readonly port: SupervisedPort;
  private readonly queue: PacedQueue<Uint8Array>;
  private readonly keepAliveMs: number;
  private timer?: Timer;
  private latest?: { status: TransceiverStatus; atMs: number; writtenBytes: number };
  private heardAtMs = -Infinity;
  private wroteAtMs = -Infinity;
  private target?: Direction;

  constructor(
    private readonly wiring: Wiring,
    private readonly options: SerialRadioOptions,
  ) {
    this.name = wiring.name;
    this.traits = { ...options, shared: false };
    this.keepAliveMs = Math.max(
      LEAST_KEEP_ALIVE_MS,
      this.lineMs(KEEP_ALIVE.length) / KEEP_ALIVE_SHARE,
    );
    const reader = new SerialFrameReader({
      frame: (kind, payload) => this.receive(kind, payload),
      noise: () => this.listener?.dropped('lineNoise'),
    });
    this.port = new SupervisedPort(wiring, {
      silenceMs: SILENT_KEEP_ALIVES * this.keepAliveMs + this.lineMs(options.mtuBytes),
      receive: (bytes) => reader.push(bytes),
      start: () => this.start(),
    });
    this.queue = new PacedQueue(wiring.clock, {
      isOpen: () => this.port.isReady && this.hasRoom,
      send: (line) => this.write(line),
    });
    this.rotator = rotatorOf(
      () => this.status?.direction,
      (target) => this.steer(target),
    );
  }

  get details(): RadioDetails {
    const { locked, rssiDbm, freeBytes, direction } = this.status ?? {};
    const hearsFarEnd = this.nowMs - this.heardAtMs < SILENT_KEEP_ALIVES * this.keepAliveMs;
    const hearsOnlyNoise = this.port.hearsOnlyNoise || undefined;
    return { hearsFarEnd, hearsOnlyNoise, locked, rssiDbm, freeBytes, ...direction };
  }

  listen(listener: RadioListener): void {
    this.listener = listener;
    this.port.open(listener);
    this.tick();
  }

  send(frame: Uint8Array, _to: unknown, priority: FramePriority): boolean {
    const fits = this.port.isWorking && frame.length <= this.traits.mtuBytes;
    return fits && this.queue.push(encodeSerialFrame(KINDS.mesh, frame), priority);
  }

  close(): Promise<void> | void {
    this.timer?.cancel();
    this.queue.clear();
    return this.port.close();
  }

  private get nowMs(): number {
    return this.wiring.clock.nowMs();
  }

  private get status(): TransceiverStatus | undefined {
    const { latest } = this;
    return latest && this.nowMs - latest.atMs < STATUS_LIFETIME_MS ? latest.status : undefined;
  }

  /** What we have written since the last status counts against the room that it told of. */
  private get hasRoom(): boolean {
    const { status, latest } = this;
    if (status?.freeBytes === undefined || !latest) return true;
    return status.freeBytes - latest.writtenBytes > 0;
  }

  private start(): void {
    this.port.ready();
    this.queue.resume();
  }

  /** Keeps a working line from ever being silent, so that silence means trouble. */
  private tick(): void {
    this.timer = this.wiring.clock.after(this.keepAliveMs / 2, () => this.tick());
    if (!this.port.isWorking)
      this.queue.clear().forEach(() => this.listener?.dropped('radioError'));
    else if (this.nowMs - this.wroteAtMs > 0.9 * this.keepAliveMs && this.queue.length === 0)
      this.queue.push(KEEP_ALIVE, 'control');
    // A transceiver that said that it was full may have stopped reporting.
    else this.queue.resume();
  }

  private write(line: Uint8Array): number {
    if (!this.port.write(line)) this.listener?.dropped('radioError');
    if (this.latest) this.latest.writtenBytes += line.length;
    this.wroteAtMs = this.nowMs;
    return this.lineMs(line.length);
  }

  private receive(kind: number, payload: Uint8Array): void {
    this.port.alive();
    if (kind === KINDS.status) return this.note(decodeStatus(payload));
    this.heardAtMs = this.nowMs;
    if (kind === KINDS.mesh) this.listener?.frame(payload, FAR_END, this.status?.rssiDbm);
  }

  private note(status: TransceiverStatus): void {
    const sensitivityDbm = this.options.sensitivityDbm ?? status.sensitivityDbm;
    if (sensitivityDbm !== this.traits.sensitivityDbm)
      this.traits = { ...this.traits, sensitivityDbm };
    this.latest = { status, atMs: this.nowMs, writtenBytes: 0 };
    // The order may have been lost, or forgotten in a reset.
    if (this.target && status.direction && !isSame(this.target, status.direction))
      this.steer(this.target);
    this.queue.resume();
  }

  private steer(target: Direction): void {
    this.target = target;
    if (this.status?.direction)
      this.port.write(encodeSerialFrame(KINDS.steer, encodeDirection(target)));
  }

  private lineMs(bytes: number): number {
    return (8000 * bytes) / this.options.bitrateBps;
  }
}

function isSame(a: Direction, b: Direction): boolean {
  const offDeg = ((((a.azimuthDeg - b.azimuthDeg) % 360) + 540) % 360) - 180;
  return Math.abs(offDeg) < 0.5 && Math.abs(a.elevationDeg - b.elevationDeg) < 0.5;
}

function rotatorOf(direction: () => Direction | undefined, turnTo: Rotator['turnTo']): Rotator {
  return {
    turnTo,
    get direction() {
      return direction();
    },
    get problem() {
      return direction()
        ? undefined
        : 'the transceiver reports no direction; check that its firmware can steer';
    },
  };
}
