import {
  decodeAx25Frame,
  encodeUiFrame,
  HDLC_BYTES,
  MAX_AX25_HEADER_BYTES,
  UI_HEADER_BYTES,
} from '../../codecs/ax25.js';
import { concat } from '../../codecs/bytes.js';
import {
  encodeKissFrame,
  encodeTncParameters,
  KissFrameReader,
  TNC_COMMANDS,
  tncType,
  tncWaitMs,
  USUAL_TNC_PARAMETERS,
} from '../../codecs/kiss.js';
import type { TncParameters } from '../../codecs/kiss.js';
import type { FramePriority, RadioDetails, RadioListener, RadioTraits } from '../../hal/radio.js';
import type { RadioDriver, Wiring } from '../device.js';
import { PacedQueue } from '../serial/paced-queue.js';
import { SupervisedPort } from '../serial/supervised-port.js';
import type { Device } from '../serial/supervised-port.js';
import { DrainingPort } from './draining-port.js';

/** Every frame goes to this address, which tells ours from others'. The mesh has its own inside. */
const MESH_CALLSIGN = 'FHOP';
/** Even if every byte is escaped, this stays under the 2,046 at which Dire Wolf cuts a frame. */
export const MAX_KISS_PAYLOAD_BYTES = 1000;
/** Other people's frames may be longer than ours. */
const LONGEST_HEARD_BYTES = MAX_AX25_HEADER_BYTES + 2048;
const MAX_WAITING_FRAMES = 64;
const LEAST_SILENCE_MS = 2500;
/** For the serial lines at both ends, and a longer wait for the air than usual. */
const GRACE_MS = 1200;
/** HDLC adds a bit after five ones, which in random data is one in 62. */
const BIT_STUFFING = 63 / 62;

export interface KissRadioOptions {
  readonly callsign: string;
  readonly tncPort: number;
  readonly mtuBytes: number;
  readonly airBitrateBps: number;
  /** Infinite where there is no real line. */
  readonly lineBitrateBps: number;
  /** Those left out stay as the TNC has them, and are taken to be the usual ones. */
  readonly parameters: Partial<TncParameters>;
  readonly silenceMs?: number;
}

/** A packet radio modem that speaks KISS. It never answers, so all that we know of it is what it hears. */
export class KissRadio implements RadioDriver {
  readonly name: string;
  readonly traits: RadioTraits;
  private listener?: RadioListener;
  private readonly port: SupervisedPort;
  private readonly queue: PacedQueue<Uint8Array>;
  private readonly reader: KissFrameReader;
  private readonly parameterFrames: Uint8Array;
  private readonly overheadMs: number;
  private readonly heard = { meshFrames: 0, otherFrames: 0 };
  /** How long our first frame since the last input or opening took to leave. No answer comes before. */
  private leavingMs?: number;

  constructor(
    wiring: Wiring,
    private readonly options: KissRadioOptions,
  ) {
    const { clock } = wiring;
    this.name = wiring.name;
    this.parameterFrames = encodeTncParameters(options.tncPort, options.parameters);
    this.overheadMs = overheadMsOf(options);
    this.traits = {
      mtuBytes: options.mtuBytes,
      bitrateBps: Math.min(options.airBitrateBps, options.lineBitrateBps),
      frameOverheadMs: this.overheadMs,
      unicastOverheadMs: this.overheadMs,
      shared: true,
    };
    this.reader = new KissFrameReader(LONGEST_HEARD_BYTES, {
      frame: (type, data) => this.receive(type, data),
      noise: () => this.listener?.dropped('lineNoise'),
    });
    this.port = new SupervisedPort(
      { clock, port: new DrainingPort(wiring.port, clock) },
      this.asDevice(),
    );
    this.queue = new PacedQueue(
      clock,
      { isOpen: () => this.port.isReady, send: (frame) => this.transmit(frame) },
      MAX_WAITING_FRAMES,
    );
  }

  get details(): RadioDetails {
    const { callsign, tncPort } = this.options;
    return { callsign, tncPort, ...this.heard, waitingFrames: this.queue.length };
  }

  listen(listener: RadioListener): void {
    this.listener = listener;
    this.port.open({
      fault: (problem) => {
        if (problem) this.abandonQueue();
        listener.fault(problem);
      },
    });
  }

  send(frame: Uint8Array, _to: unknown, priority: FramePriority): boolean {
    const fits = !!this.listener && this.port.isWorking && frame.length <= this.traits.mtuBytes;
    return fits && this.queue.push(frame, priority);
  }

  close(): Promise<void> | void {
    this.abandonQueue();
    return this.port.close();
  }

  /**
   * Only reopening cures a stalled port, and a frame that arrives at that moment is lost. So we wait
   * until the longest answer to the last frame heard, or to our own, is overdue.
   */
  private asDevice(): Device {
    const overdueMs = Math.max(LEAST_SILENCE_MS, this.turnMs(this.options.mtuBytes) + GRACE_MS);
    const silenceMs = (): number => (this.options.silenceMs ?? overdueMs) + (this.leavingMs ?? 0);
    return {
      get silenceMs() {
        return silenceMs();
      },
      receive: (bytes) => {
        // Any byte shows that the port has not stalled, and it may be the start of a frame.
        this.leavingMs = undefined;
        this.port.alive();
        this.reader.push(bytes);
      },
      start: () => {
        this.leavingMs = undefined;
        this.reader.interrupt();
        this.port.ready();
        this.queue.resume();
      },
    };
  }

  private turnMs(frameBytes: number): number {
    return this.overheadMs + (BIT_STUFFING * 8000 * frameBytes) / this.options.airBitrateBps;
  }

  private transmit(frame: Uint8Array): number {
    const { callsign, tncPort, lineBitrateBps } = this.options;
    const packet = encodeUiFrame(MESH_CALLSIGN, callsign, frame);
    // A TNC does not say when it has reset, so its parameters go ahead of every frame.
    const line = concat([
      this.parameterFrames,
      encodeKissFrame(tncType(tncPort, TNC_COMMANDS.data), packet),
    ]);
    if (!this.port.write(line)) this.listener?.dropped('radioError');
    const [turnMs, lineMs] = [this.turnMs(frame.length), (8000 * line.length) / lineBitrateBps];
    // Only the first frame starts the wait afresh, or a busy sender's port would never be reopened.
    if (this.leavingMs === undefined) this.port.alive();
    this.leavingMs ??= lineMs + turnMs;
    return Math.max(lineMs, turnMs);
  }

  private receive(type: number, data: Uint8Array): void {
    const packet = (type & 0x0f) === TNC_COMMANDS.data ? decodeAx25Frame(data) : undefined;
    if (!packet) return this.listener?.dropped('lineNoise');
    const { destination, source, payload } = packet;
    if (type >> 4 !== this.options.tncPort || destination !== MESH_CALLSIGN || !payload)
      return void this.heard.otherFrames++;
    this.heard.meshFrames++;
    this.listener?.frame(payload, source);
  }

  private abandonQueue(): void {
    this.queue.clear().forEach(() => this.listener?.dropped('radioError'));
  }
}

function overheadMsOf({ parameters, airBitrateBps }: KissRadioOptions): number {
  const assumed = { ...USUAL_TNC_PARAMETERS, ...parameters };
  const headerMs = (8000 * (UI_HEADER_BYTES + HDLC_BYTES)) / airBitrateBps;
  return tncWaitMs(assumed) + assumed.txDelayMs + headerMs + assumed.txTailMs;
}
