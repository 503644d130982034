import { BITS_PER_BAUD } from '../../hal/byte-port.js';
import type { BytePort, BytePortListener } from '../../hal/byte-port.js';
import type { Clock } from '../../hal/clock.js';
import type { Emulator } from './emulator.js';

/** A UART's driver hands over about this much at a time. */
const PIECE_BYTES = 64;
const BUFFER_BYTES = 128 << 10;
const OPENING_MS = 5;
/** As a real port does, once it has been trying for a while. */
const RETRY_MS = 1000;

/** One direction of a serial line. What does not fit its buffer is refused. */
class Lane {
  pieceBytes = PIECE_BYTES;
  private freeAtMs = 0;
  private era = 0;

  constructor(
    private readonly clock: Clock,
    private readonly bitrateBps: number,
    private readonly deliver: (bytes: Uint8Array) => void,
  ) {}

  send(bytes: Uint8Array): boolean {
    const { clock, era, pieceBytes } = this;
    const [nowMs, byteMs] = [clock.nowMs(), 8000 / this.bitrateBps];
    if (this.freeAtMs - nowMs > BUFFER_BYTES * byteMs) return false;
    for (let at = 0; at < bytes.length; at += pieceBytes) {
      const piece = Uint8Array.from(bytes.subarray(at, at + pieceBytes));
      this.freeAtMs = Math.max(this.freeAtMs, nowMs) + piece.length * byteMs;
      clock.after(this.freeAtMs - nowMs, () => this.era === era && this.deliver(piece));
    }
    return true;
  }

  /** Loses whatever is on its way. */
  flush(): void {
    this.era++;
    this.freeAtMs = 0;
  }
}

/** The cable between a driver and an emulated device, with the faults that real ones have. */
export class Wire implements BytePort {
  readonly bitrateBps: number;
  /** Sees what each end writes. */
  tap?: (bytes: Uint8Array, from: 'host' | 'device') => void;
  private device?: Emulator;
  private listener?: BytePortListener;
  private readonly down: Lane;
  private readonly up: Lane;
  private isPlugged = true;
  private isOpen = false;
  private isStalled = false;

  constructor(
    private readonly clock: Clock,
    baud: number,
    readonly name = 'wire',
  ) {
    this.bitrateBps = BITS_PER_BAUD * baud;
    this.down = new Lane(clock, this.bitrateBps, (bytes) => this.device?.fromHost(bytes));
    this.up = new Lane(clock, this.bitrateBps, (bytes) => this.listener?.data(bytes));
  }

  connect(device: Emulator): void {
    this.device = device;
  }

  open(listener: BytePortListener): void {
    this.listener = listener;
    this.clock.after(OPENING_MS, () => this.tryOpening());
  }

  write(bytes: Uint8Array): boolean {
    if (this.isOpen) this.tap?.(bytes, 'host');
    return this.isOpen && this.down.send(bytes);
  }

  reopen(): void {
    if (!this.isOpen) return;
    this.shut();
    this.clock.after(OPENING_MS, () => this.tryOpening());
  }

  close(): void {
    this.shut();
    this.listener = undefined;
  }

  /** For the device, and for a test that plays a boot log or noise. */
  toHost(bytes: Uint8Array): void {
    if (!this.isOpen || this.isStalled) return;
    this.tap?.(bytes, 'device');
    this.up.send(bytes);
  }

  unplug(): void {
    const { isOpen } = this;
    this.isPlugged = false;
    this.shut();
    this.device?.reset();
    if (isOpen) this.tryOpening();
  }

  /** The device has had no power meanwhile. */
  plugIn(): void {
    this.isPlugged = true;
    this.device?.reset();
  }

  /** Input stops without any error, until the port is opened again. */
  stall(): void {
    this.isStalled = true;
  }

  /** From now on bytes arrive one at a time, at both ends. */
  trickle(): void {
    this.up.pieceBytes = this.down.pieceBytes = 1;
  }

  private tryOpening(): void {
    if (!this.listener) return;
    if (!this.isPlugged) {
      this.clock.after(RETRY_MS, () => this.tryOpening());
      return this.listener.closed(`${this.name} is unplugged`);
    }
    [this.isOpen, this.isStalled] = [true, false];
    this.device?.opened?.();
    this.listener.opened();
  }

  private shut(): void {
    this.isOpen = false;
    this.up.flush();
    this.down.flush();
  }
}
