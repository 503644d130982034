import { encodePacket, MESSAGE_IDS, START_BYTES } from '../../codecs/mavlink.js';
import type { MavlinkVersion } from '../../codecs/mavlink.js';
import { encodeRadioStatus, SIK_SOURCE } from '../../codecs/mavlink-messages.js';
import type { Timer } from '../../hal/clock.js';
import type { Emulator, RadioBench } from './emulator.js';

const BOOT_MS = 300;
/** A radio with nothing to send still opens each of its turns with an empty packet. */
const ROUND_MS = 240;
/** Each packet's preamble, header and trailer, and the pause after it. */
const LATENCY_BYTES = 24;
const REMOTE_FORGOTTEN_MS = 3000;
/** How long the rest of a MAVLink packet is awaited, for each of its bytes, at 57,600 baud. */
const WAIT_MS_PER_BYTE = 0.19;
const GUARD_MS = 1000;
const NOISE_LEVEL = 25;

export interface SikOptions {
  /** The MAVLINK setting. Without it bytes are cut anywhere, and there is no status. */
  readonly mavlink?: boolean;
  readonly ecc?: boolean;
  /** `mavlink1` knows no version 2, and `oldStatus` also gives its status the id 166. */
  readonly firmware?: 'current' | 'mavlink1' | 'oldStatus';
  readonly bufferBytes?: number;
}

/**
 * A SiK modem. Turns on the air are not timed; instead it goes at half speed while the far end has
 * data too. On the air, a packet is the sender's signal level and then the serial bytes.
 */
export class SikModem implements Emulator {
  /** Only a reset ends it here. */
  isInCommandMode = false;
  overflowedBytes = 0;
  private readonly options: Required<SikOptions>;
  private buffer: Buffer = Buffer.alloc(0);
  private timer?: Timer;
  private guard?: Timer;
  private pluses = 0;
  private inputAtMs = -Infinity;
  private upAtMs = 0;
  private freeAtMs = 0;
  private waitingSinceMs?: number;
  private signal = 0;
  private remote = { signal: 0, atMs: -Infinity, dataAtMs: -Infinity };
  private sequence = 0;

  constructor(
    private readonly bench: RadioBench,
    options: SikOptions = {},
  ) {
    this.options = {
      mavlink: true,
      ecc: false,
      firmware: 'current',
      bufferBytes: 1850,
      ...options,
    };
    bench.air.listen({
      frame: (bytes, _from, rssiDbm) => this.hear(bytes, rssiDbm),
      fault: () => undefined,
      dropped: () => undefined,
    });
    this.wakeIn(bench.random.fraction() * ROUND_MS);
  }

  fromHost(bytes: Uint8Array): void {
    if (this.isDeaf) return;
    this.watchForEscape(bytes);
    const taken = bytes.subarray(0, this.options.bufferBytes - this.buffer.length);
    this.overflowedBytes += bytes.length - taken.length;
    this.buffer = Buffer.concat([this.buffer, taken]);
    this.wakeIn(this.freeAtMs - this.nowMs);
  }

  reset(): void {
    this.guard?.cancel();
    this.buffer = Buffer.alloc(0);
    this.isInCommandMode = false;
    this.waitingSinceMs = undefined;
    this.signal = this.remote.signal = this.sequence = this.pluses = 0;
    this.upAtMs = this.nowMs + BOOT_MS;
    this.wakeIn(BOOT_MS);
  }

  private get nowMs(): number {
    return this.bench.clock.nowMs();
  }

  private get isDeaf(): boolean {
    return this.isInCommandMode || this.nowMs < this.upAtMs;
  }

  private get packetBytes(): number {
    return this.options.ecc ? 116 : 248;
  }

  private watchForEscape(bytes: Uint8Array): void {
    const mayEscape = this.pluses > 0 || this.nowMs - this.inputAtMs >= GUARD_MS;
    this.pluses =
      mayEscape && bytes.every((byte) => byte === 0x2b) ? this.pluses + bytes.length : 0;
    this.inputAtMs = this.nowMs;
    this.guard?.cancel();
    if (this.pluses !== 3) return;
    this.guard = this.bench.clock.after(GUARD_MS, () => {
      this.isInCommandMode = true;
      this.bench.toHost(Buffer.from('OK\r\n'));
    });
  }

  /** The average moves only when a packet arrives, so on a lost link it stays where it was. */
  private hear(packet: Uint8Array, rssiDbm = -60): void {
    if (this.isDeaf) return;
    const level = Math.max(1, Math.min(255, 1.9 * (rssiDbm + 127)));
    this.signal += (level - this.signal) / 8;
    this.remote = { ...this.remote, signal: packet[0] ?? 0, atMs: this.nowMs };
    if (packet.length <= 1) return;
    this.remote.dataAtMs = this.nowMs;
    this.bench.toHost(packet.subarray(1));
  }

  private wakeIn(delayMs: number): void {
    this.timer?.cancel();
    this.timer = this.bench.clock.after(Math.max(0, delayMs), () => this.transmit());
  }

  private transmit(): void {
    const { air } = this.bench;
    const { length, heartbeat, waitMs } = this.nextPacket();
    if (waitMs !== undefined) return this.wakeIn(waitMs);
    const data = this.buffer.subarray(0, length);
    this.buffer = this.buffer.subarray(length);
    this.waitingSinceMs = undefined;
    air.send(Buffer.concat([Uint8Array.of(Math.round(this.signal)), data]), undefined, 'data');
    if (heartbeat) this.report(heartbeat);
    const turns = this.nowMs - this.remote.dataAtMs < ROUND_MS && length > 0 ? 2 : 1;
    const airBytes = LATENCY_BYTES + length * (this.options.ecc ? 2 : 1);
    const busyMs = (turns * 8000 * airBytes) / air.traits.bitrateBps;
    this.freeAtMs = this.nowMs + busyMs;
    this.wakeIn(this.buffer.length > 0 ? busyMs : Math.max(busyMs, ROUND_MS));
  }

  /** As many whole MAVLink packets as fit, or else raw bytes up to the next that may be one. */
  private nextPacket(): { length: number; heartbeat?: MavlinkVersion; waitMs?: number } {
    const limit = Math.min(this.buffer.length, this.packetBytes);
    let [length, heartbeat] = [0, undefined as MavlinkVersion | undefined];
    let head = this.mavlinkAt(0);
    if (head && head.length > limit) {
      this.waitingSinceMs ??= this.nowMs;
      const waitMs = this.waitingSinceMs + head.length * WAIT_MS_PER_BYTE - this.nowMs;
      return waitMs > 0.01 ? { length, waitMs } : { length: limit };
    }
    for (; head && length + head.length <= limit; head = this.mavlinkAt(length)) {
      if (this.buffer[length + (head.version === 1 ? 5 : 7)] === 0) heartbeat = head.version;
      length += head.length;
    }
    if (length > 0) return { length, heartbeat };
    while (length < limit && !this.mavlinkAt(length)) length++;
    return { length };
  }

  /** The firmware reads only the start byte and the length, and allows for a signature. */
  private mavlinkAt(at: number): { version: MavlinkVersion; length: number } | undefined {
    const { mavlink, firmware } = this.options;
    const [start, payloadBytes = 0] = this.buffer.subarray(at, at + 2);
    const isCurrent = firmware === 'current';
    if (!mavlink || payloadBytes + (isCurrent ? 25 : 8) > this.packetBytes) return undefined;
    if (start === START_BYTES[1]) return { version: 1, length: payloadBytes + 8 };
    const isVersion2 = isCurrent && start === START_BYTES[2];
    return isVersion2 ? { version: 2, length: payloadBytes + 12 } : undefined;
  }

  private report(version: MavlinkVersion): void {
    const { bufferBytes, firmware } = this.options;
    const isLinked = this.nowMs - this.remote.atMs < REMOTE_FORGOTTEN_MS;
    const payload = encodeRadioStatus({
      receiveErrors: 0,
      correctedPackets: 0,
      signal: Math.round(this.signal),
      remoteSignal: isLinked ? this.remote.signal : 0,
      bufferFreePercent: Math.floor(100 * (1 - this.buffer.length / bufferBytes)),
      noise: NOISE_LEVEL,
      remoteNoise: isLinked ? NOISE_LEVEL : 0,
    });
    const messageId = MESSAGE_IDS[firmware === 'oldStatus' ? 'oldRadioStatus' : 'radioStatus'];
    const sequence = this.sequence++;
    this.bench.toHost(encodePacket({ ...SIK_SOURCE, version, sequence, messageId, payload }));
  }
}
