import { concat } from '../../codecs/bytes.js';
import { H4_COMMAND, OPCODES } from '../../codecs/hci/commands.js';
import type { CommandName } from '../../codecs/hci/commands.js';
import { EVENT_CODES, STATUS } from '../../codecs/hci/events.js';
import { H4_EVENT } from '../../codecs/hci/h4.js';
import type { Timer } from '../../hal/clock.js';
import { Firmware } from './bluetooth-firmware.js';
import type { FirmwareOptions } from './bluetooth-firmware.js';
import { LinkLayer } from './bluetooth-link-layer.js';
import type { Emulator, RadioBench } from './emulator.js';

const COMMAND_MS = 0.5;
const RESET_MS = 5;
const HEADER_BYTES = 4;
const RESET = Buffer.from('01030c00', 'hex');
const SYNC_ERROR = 1;
const NAMES = new Map<number, CommandName>(
  Object.entries(OPCODES).map(([name, opcode]) => [opcode, name as CommandName]),
);

export interface ControllerOptions extends FirmwareOptions {
  /** Answers each command without a credit, and grants the next this much later. */
  readonly creditDelayMs?: number;
}

/** An LE controller on a UART. It takes one command at a time, and says nothing after a power cut. */
export class BluetoothController implements Emulator {
  /** Commands that came without a credit, and were lost. */
  overruns = 0;
  private readonly link: LinkLayer;
  private firmware: Firmware;
  private unread = Buffer.alloc(0);
  private isInSync = true;
  /** Runs while the host has no credit. */
  private busy?: Timer;

  constructor(
    private readonly bench: RadioBench,
    private readonly options: ControllerOptions = {},
  ) {
    this.link = new LinkLayer(bench);
    this.firmware = this.boot();
  }

  fromHost(bytes: Uint8Array): void {
    this.unread = Buffer.concat([this.unread, bytes]);
    while ((this.isInSync || this.findReset()) && this.unread.length > 0) {
      const { unread } = this;
      const end = HEADER_BYTES + (unread[3] ?? 0);
      if (unread[0] !== H4_COMMAND) {
        this.isInSync = false;
        this.send(EVENT_CODES.hardwareError, [SYNC_ERROR]);
      } else if (unread.length >= end) {
        this.unread = unread.subarray(end);
        this.take(unread.readUInt16LE(1), unread.subarray(HEADER_BYTES, end));
      } else return;
    }
  }

  reset(): void {
    [this.unread, this.isInSync] = [Buffer.alloc(0), true];
    this.firmware = this.boot();
  }

  private boot(): Firmware {
    this.busy?.cancel();
    this.busy = undefined;
    return new Firmware(this.link, this.options, (event) => this.send(EVENT_CODES.leMeta, event));
  }

  /** As in NimBLE, a controller that has lost its place ignores all but a reset. */
  private findReset(): boolean {
    const at = this.unread.indexOf(RESET);
    this.unread = this.unread.subarray(at < 0 ? 1 - RESET.length : at);
    return (this.isInSync = at >= 0);
  }

  private take(opcode: number, parameters: Buffer): void {
    const name = NAMES.get(opcode);
    if (name === 'reset') {
      this.firmware = this.boot();
      return this.after(RESET_MS, () => this.answer(opcode, [STATUS.success]));
    }
    if (this.busy) return void this.overruns++;
    this.after(COMMAND_MS, () =>
      this.answer(opcode, name ? this.firmware.run(name, parameters) : [STATUS.unknownCommand]),
    );
  }

  private answer(opcode: number, reply: number[]): void {
    const { creditDelayMs } = this.options;
    const credits = creditDelayMs ? 0 : 1;
    this.send(EVENT_CODES.commandComplete, [credits, opcode & 0xff, opcode >> 8, ...reply]);
    if (creditDelayMs)
      this.after(creditDelayMs, () => this.send(EVENT_CODES.commandComplete, [1, 0, 0]));
  }

  private after(delayMs: number, action: () => void): void {
    this.busy = this.bench.clock.after(delayMs, () => {
      this.busy = undefined;
      action();
    });
  }

  private send(code: number, parameters: ArrayLike<number>): void {
    const header = Uint8Array.of(H4_EVENT, code, parameters.length);
    this.bench.toHost(concat([header, Uint8Array.from(parameters)]));
  }
}
