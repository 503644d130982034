import { encodeSerialFrame, KINDS, SerialFrameReader } from '../../codecs/serial-framing.js';
import { decodeDirection, encodeStatus } from '../../codecs/serial-status.js';
import type { Rotator } from '../../hal/rotator.js';
import type { Emulator, RadioBench } from './emulator.js';

const STATUS_EVERY_MS = 200;
const LOCK_MS = 3000;
const QUEUE_BYTES = 8192;

export interface TransceiverOptions {
  /** What its steering frames turn. */
  readonly gimbal?: Rotator;
}

/** A point-to-point transceiver whose firmware follows firmware-docs/reference/serial-protocol.md. */
export class Transceiver implements Emulator {
  private reader: SerialFrameReader;
  private signal?: { rssiDbm?: number; atMs: number };
  private emptyAtMs = 0;

  constructor(
    private readonly bench: RadioBench,
    private readonly options: TransceiverOptions = {},
  ) {
    this.reader = this.makeReader();
    bench.air.listen({
      frame: (bytes, _from, rssiDbm) => {
        this.signal = { rssiDbm, atMs: bench.clock.nowMs() };
        bench.toHost(encodeSerialFrame(bytes[0] ?? 0, bytes.subarray(1)));
      },
      fault: () => undefined,
      dropped: () => undefined,
    });
    this.report();
  }

  fromHost(bytes: Uint8Array): void {
    this.reader.push(bytes);
  }

  reset(): void {
    this.reader = this.makeReader();
    this.signal = undefined;
  }

  private get queuedBytes(): number {
    const { clock, air } = this.bench;
    return Math.ceil((Math.max(0, this.emptyAtMs - clock.nowMs()) * air.traits.bitrateBps) / 8000);
  }

  private makeReader(): SerialFrameReader {
    return new SerialFrameReader({
      frame: (kind, payload) => this.take(kind, payload),
      noise: () => undefined,
    });
  }

  private take(kind: number, payload: Uint8Array): void {
    const { clock, air } = this.bench;
    const target = kind === KINDS.steer ? decodeDirection(payload) : undefined;
    if (target) return this.options.gimbal?.turnTo(target);
    // As in real ones, a full queue drops without a word.
    if (this.queuedBytes + payload.length > QUEUE_BYTES) return;
    const frame = Buffer.concat([Uint8Array.of(kind), payload]);
    if (!air.send(frame, undefined, 'data')) return;
    this.emptyAtMs =
      Math.max(this.emptyAtMs, clock.nowMs()) + (8000 * frame.length) / air.traits.bitrateBps;
  }

  private report(): void {
    const { clock, air } = this.bench;
    const locked = !!this.signal && clock.nowMs() - this.signal.atMs < LOCK_MS;
    const status = encodeStatus({
      locked,
      rssiDbm: locked ? this.signal?.rssiDbm : undefined,
      sensitivityDbm: air.traits.sensitivityDbm,
      freeBytes: Math.max(0, QUEUE_BYTES - air.traits.mtuBytes - this.queuedBytes),
      direction: this.options.gimbal?.direction,
    });
    this.bench.toHost(encodeSerialFrame(KINDS.status, status));
    clock.after(STATUS_EVERY_MS, () => this.report());
  }
}

/** A cable, or a modem that passes bytes on as they come and says nothing of its own. */
export function transparentLink({ air, toHost }: RadioBench): Emulator {
  air.listen({ frame: (bytes) => toHost(bytes), fault: () => undefined, dropped: () => undefined });
  return { fromHost: (bytes) => air.send(bytes, undefined, 'data'), reset: () => undefined };
}
