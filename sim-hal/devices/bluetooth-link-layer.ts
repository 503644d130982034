// The radio half of an emulated LE controller: when it advertises, and what it hears.
import { concat, view } from '../../codecs/bytes.js';
import type { Timer } from '../../hal/clock.js';
import type { RadioBench } from './emulator.js';

const MAX_DELAY_MS = 10;
const EVENT_MS = 3;
const HEADER_BYTES = 8;

export const PDU = { connectable: 0, nonConnectable: 3, extended: 7 } as const;

/** One advertising event, on all three channels. */
export interface AirPacket {
  readonly pdu: number;
  readonly addressType: number;
  readonly address: Uint8Array;
  readonly data: Uint8Array;
}

export interface Scan {
  readonly intervalMs: number;
  readonly windowMs: number;
  readonly filtersDuplicates: boolean;
  heard(packet: AirPacket, rssiDbm?: number): void;
}

export interface Advertising {
  readonly intervalMs: number;
  /** Zero for no limit. */
  readonly events: number;
  /** Asked at each event, since the data may change meanwhile. */
  packet(): AirPacket;
  ended(): void;
}

/** A duplicate filter remembers only so many. */
const FILTER_ADDRESSES = 64;

export class LinkLayer {
  private scan?: Scan;
  private timer?: Timer;
  private seen: string[] = [];

  constructor(private readonly bench: RadioBench) {
    bench.air.listen({
      frame: (bytes, _from, rssiDbm) => this.hear(bytes, rssiDbm),
      fault: () => undefined,
      dropped: () => undefined,
    });
  }

  get isScanning(): boolean {
    return !!this.scan;
  }

  get isAdvertising(): boolean {
    return !!this.timer;
  }

  setScan(scan: Scan | undefined): void {
    [this.scan, this.seen] = [scan, []];
  }

  setAdvertising(advertising: Advertising | undefined): void {
    this.timer?.cancel();
    this.timer = undefined;
    if (advertising) this.advertiseAfter(0, advertising, 1);
  }

  private advertiseAfter(leastMs: number, advertising: Advertising, event: number): void {
    const { clock, random, air } = this.bench;
    this.timer = clock.after(leastMs + MAX_DELAY_MS * random.fraction(), () => {
      const { pdu, addressType, address, data } = advertising.packet();
      air.send(concat([Uint8Array.of(pdu, addressType), address, data]), undefined, 'data');
      if (event !== advertising.events)
        return this.advertiseAfter(advertising.intervalMs, advertising, event + 1);
      this.timer = clock.after(EVENT_MS, () => {
        this.timer = undefined;
        advertising.ended();
      });
    });
  }

  private hear(bytes: Uint8Array, rssiDbm?: number): void {
    const { scan } = this;
    if (!scan || this.bench.clock.nowMs() % scan.intervalMs >= scan.windowMs) return;
    if (bytes.length < HEADER_BYTES) return;
    const [pdu = 0, addressType = 0] = bytes;
    const address = bytes.subarray(2, HEADER_BYTES);
    if (scan.filtersDuplicates) {
      // By address alone, as in many chips, so new data from a known sender is hidden too.
      const name = view(address).toString('hex');
      if (this.seen.includes(name)) return;
      this.seen = [name, ...this.seen].slice(0, FILTER_ADDRESSES);
    }
    scan.heard({ pdu, addressType, address, data: bytes.subarray(HEADER_BYTES) }, rssiDbm);
  }
}
