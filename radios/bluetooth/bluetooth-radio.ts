import { ADVERTISEMENT_HEADER_BYTES, encodeAdvertisement } from '../../codecs/hci/advertisement.js';
import { encodeCommand, RESET } from '../../codecs/hci/commands.js';
import type { Command } from '../../codecs/hci/commands.js';
import { ADDRESS_BYTES, formatAddress, STATUS } from '../../codecs/hci/events.js';
import type { HciEvent, Report } from '../../codecs/hci/events.js';
import { EventReader, H4_PADDING } from '../../codecs/hci/h4.js';
import type { FramePriority, RadioDetails, RadioListener, RadioTraits } from '../../hal/radio.js';
import type { Random } from '../../hal/random.js';
import type { RadioDriver, Wiring } from '../device.js';
import { PacedQueue } from '../serial/paced-queue.js';
import { SupervisedPort } from '../serial/supervised-port.js';
import { ExtendedAdvertiser, LegacyAdvertiser } from './advertisers.js';
import type { Advertiser } from './advertisers.js';
import { CommandQueue } from './command-queue.js';
import { Inbox } from './inbox.js';
import { setUp } from './set-up.js';
import type { Controller, Wishes } from './set-up.js';
import { LEGACY_MTU_BYTES, timingOf } from './traits.js';

const PROBE_EVERY_MS = 1000;
/** As many as one mesh frame can be cut into. */
const MAX_WAITING_FRAMES = 256;

export interface BluetoothOptions extends Omit<Wishes, 'address'> {
  /** How many times each frame is advertised. */
  readonly copies: number;
  /** The most that is wanted. */
  readonly mtuBytes: number;
  readonly sensitivityDbm: number;
  readonly bitrateBps?: number;
}

/** A Bluetooth LE controller that sends each frame as an advertisement, and scans meanwhile. */
export class BluetoothRadio implements RadioDriver {
  readonly name: string;
  traits: RadioTraits;
  private listener?: RadioListener;
  private readonly port: SupervisedPort;
  private readonly reader: EventReader;
  private readonly commands: CommandQueue;
  private readonly queue: PacedQueue<Uint8Array>;
  private readonly inbox = new Inbox();
  private readonly address: Uint8Array;
  private controller?: Controller;
  private advertiser: Advertiser;
  private isSending = false;
  private wasRefused = false;
  private serial = 0;
  private resets = 0;
  private legacyNeighbor?: string;

  constructor(
    private readonly wiring: Wiring,
    private readonly options: BluetoothOptions,
  ) {
    this.name = wiring.name;
    this.address = staticAddress(wiring.random);
    this.reader = new EventReader({
      event: (event) => this.receive(event),
      lostSync: () => {
        this.listener?.dropped('lineNoise');
        this.restart();
      },
    });
    this.port = new SupervisedPort(wiring, {
      unanswered: 'as a Bluetooth controller; check its HCI firmware, the baud and rtscts',
      silenceMs: PROBE_EVERY_MS,
      receive: (bytes) => this.reader.push(bytes),
      start: () => this.start(),
      stopped: () => this.stop(),
      // Only this counts as a sign of life, since a deaf controller answers other commands too.
      probe: () =>
        this.controller?.check((isSetUp) => (isSetUp ? this.port.alive() : this.restart())),
      reset: () => this.port.write(H4_PADDING),
    });
    this.commands = new CommandQueue({
      write: (packet) => this.port.write(packet),
      refused: (command, status) => this.refused(command, status),
    });
    this.queue = new PacedQueue(
      wiring.clock,
      { isOpen: () => !this.isSending, send: (frame) => this.advertise(frame) },
      MAX_WAITING_FRAMES,
    );
    this.advertiser = new LegacyAdvertiser(this.commands, wiring.clock, options.copies);
    this.traits = this.traitsWith(LEGACY_MTU_BYTES);
  }

  get details(): RadioDetails {
    const { version, addressType, advertising, maxDataBytes, txPowerDbm } = this.controller ?? {};
    return {
      version: version?.name,
      manufacturerId: version?.manufacturerId,
      address: addressType === 'public' ? 'its public one' : formatAddress(this.address),
      advertising,
      maxDataBytes,
      txPowerDbm,
      resets: this.resets,
      warning: this.warning,
    };
  }

  listen(listener: RadioListener): void {
    this.listener = listener;
    this.port.open(listener);
  }

  /** All in reach hear every frame. Its own header says whom it is for. */
  send(frame: Uint8Array, _to: unknown, priority: FramePriority): boolean {
    const fits = this.port.isReady && frame.length <= this.traits.mtuBytes;
    return fits && this.queue.push(frame, priority);
  }

  close(): Promise<void> | void {
    // Left alone, a legacy controller would repeat its last frame for ever.
    if (this.port.isReady) this.port.write(encodeCommand(RESET));
    this.commands.clear();
    return this.port.close();
  }

  /** Trouble that stops some frames, and that only a change of configuration cures. */
  private get warning(): string | undefined {
    const { limitBytes } = this.inbox;
    if (this.legacyNeighbor)
      return `${this.legacyNeighbor} cannot hear extended advertising; set "advertising: legacy" here`;
    if (limitBytes === undefined) return undefined;
    const mtuBytes = Math.max(LEGACY_MTU_BYTES, limitBytes - ADVERTISEMENT_HEADER_BYTES);
    return `the controller cuts long advertisements short; set "mtuBytes: ${mtuBytes}" on all nodes`;
  }

  private start(): void {
    const { commands, options, address } = this;
    this.reader.awaitReset();
    setUp(commands, { ...options, address }, (controller) => {
      const Kind = controller.advertising === 'extended' ? ExtendedAdvertiser : LegacyAdvertiser;
      const roomBytes = controller.maxDataBytes - ADVERTISEMENT_HEADER_BYTES;
      this.controller = controller;
      this.advertiser = new Kind(commands, this.wiring.clock, options.copies);
      this.traits = this.traitsWith(Math.min(options.mtuBytes, roomBytes));
      this.port.ready();
    });
  }

  private stop(): void {
    const unsent = this.queue.clear().length + Number(this.isSending);
    this.isSending = false;
    this.advertiser.abandon();
    this.commands.clear();
    this.inbox.interrupt();
    for (let count = 0; count < unsent; count++) this.listener?.dropped('radioError');
  }

  private restart(): void {
    if (this.port.isReady) this.resets++;
    this.port.restart();
  }

  /** The first refusal of a frame is taken for a reset, which makes a controller forget its set. */
  private refused(command: Command, status: number): void {
    if (this.port.isReady && !this.wasRefused) {
      this.wasRefused = true;
      this.restart();
    } else this.port.refuse(refusal(this.wiring.port.name, command, status));
  }

  private advertise(frame: Uint8Array): number {
    this.isSending = true;
    this.serial = (this.serial + 1) & 0xff;
    this.advertiser.send(encodeAdvertisement({ serial: this.serial, frame }), () => {
      this.isSending = this.wasRefused = false;
      if (this.queue.length === 0) this.advertiser.rest?.();
      this.queue.resume();
    });
    // The advertiser sets the pace.
    return 0;
  }

  private receive(event: HciEvent): void {
    if (event.type === 'answer') {
      if (this.commands.isAwaited(event)) this.port.progress();
      this.commands.receive(event);
    } else if (event.type === 'reports') {
      for (const report of event.reports) this.hear(report);
    } else if (event.type === 'advertisingEnded') {
      this.advertiser.ended?.();
    } else if (event.type === 'hardwareError') {
      this.restart();
    }
  }

  private hear(report: Report): void {
    const frame = this.inbox.take(report, this.wiring.clock.nowMs());
    if (!frame) return;
    if (report.isLegacy && this.controller?.advertising === 'extended')
      this.legacyNeighbor = report.address;
    this.listener?.frame(frame, report.address, report.rssiDbm);
  }

  private traitsWith(mtuBytes: number): RadioTraits {
    const timing = timingOf(this.advertiser, mtuBytes, this.wiring.port.bitrateBps);
    const { sensitivityDbm, bitrateBps = timing.bitrateBps } = this.options;
    return { ...timing, mtuBytes, bitrateBps, sensitivityDbm, shared: true };
  }
}

/** Many controllers have no public address, and cheap ones all have the same. */
function staticAddress(random: Random): Uint8Array {
  const isTop = (at: number): boolean => at === ADDRESS_BYTES - 1;
  return random.bytes(ADDRESS_BYTES).map((byte, at) => (isTop(at) ? byte | 0xc0 : byte));
}

function refusal(portName: string, { name }: Command, status: number): string {
  if (name === 'setAdvertisingParameters' && status === STATUS.unknownCommand)
    return `${portName} has no Bluetooth LE; use a controller of version 4.0 or later`;
  const code = `0x${status.toString(16).padStart(2, '0')}`;
  const cure = name.includes('Extended') ? 'set "advertising: legacy", or update' : 'update';
  return `${portName} refuses ${name} with HCI status ${code}; ${cure} its firmware`;
}
