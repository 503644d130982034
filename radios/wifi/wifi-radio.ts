import type { RemoteInfo } from 'node:dgram';
import type { FramePriority, RadioAddress, RadioListener, RadioTraits } from '../../hal/radio.js';
import { sendDatagram } from '../datagram-socket.js';
import { errorCode, errorText, FaultReporter } from '../device.js';
import type { RadioDriver } from '../device.js';
import { inspectInterface, LEAST_IPV6_MTU_BYTES } from './interface.js';
import { GROUP, openSockets } from './sockets.js';
import type { WifiSockets } from './sockets.js';

const IPV6_AND_UDP_BYTES = 48;
/** As in 802.11a and g, on an idle channel. */
const BASIC_BITRATE_BPS = 6e6;
const FRAME_OVERHEAD_MS = 0.15;
const FASTEST_PLAIN_BPS = 54e6;
const CHECK_WORKING_MS = 5000;
const CHECK_BROKEN_MS = 500;

export interface WifiRadioOptions {
  readonly name: string;
  readonly interface: string;
  readonly port: number;
  readonly bitrateBps: number;
}

/** UDP over IPv6 link-local, on any Ethernet-like interface. It outlives the interface's absences. */
export class WifiRadio implements RadioDriver {
  readonly name: string;
  traits: RadioTraits;
  private listener?: RadioListener;
  private readonly faults = new FaultReporter();
  private sockets?: WifiSockets;
  /** The address and index that the sockets are bound to. */
  private boundTo?: string;
  private timer?: NodeJS.Timeout;
  private checking = Promise.resolve();

  /** Fails only for what waiting cannot cure: a port that is taken or forbidden. */
  static async open(options: WifiRadioOptions): Promise<WifiRadio> {
    const radio = new WifiRadio(options);
    await radio.follow().catch((error: Error) => {
      if (['EADDRINUSE', 'EACCES'].includes(errorCode(error.cause) ?? '')) throw error;
      radio.explain(error);
    });
    radio.checkLater();
    return radio;
  }

  private constructor(private readonly options: WifiRadioOptions) {
    this.name = options.name;
    this.traits = this.traitsFor(LEAST_IPV6_MTU_BYTES);
  }

  listen(listener: RadioListener): void {
    this.listener = listener;
    this.faults.listen(listener);
  }

  send(frame: Uint8Array, to: RadioAddress | undefined, priority: FramePriority): boolean {
    const socket = this.sockets?.[priority];
    const endpoint = { host: to ?? GROUP, port: this.options.port };
    return !!socket && sendDatagram(socket, frame, endpoint, this.countError);
  }

  async close(): Promise<void> {
    await this.checking;
    clearTimeout(this.timer);
    await this.unbind();
  }

  private readonly countError = (): void => this.listener?.dropped('radioError');

  private readonly receive = (bytes: Buffer, { address }: RemoteInfo): void => {
    // The sockets know their interface, and naming it again would cost a system call a frame.
    const zoneAt = address.indexOf('%');
    this.listener?.frame(bytes, zoneAt < 0 ? address : address.slice(0, zoneAt));
  };

  private traitsFor(linkMtuBytes: number): RadioTraits {
    const { bitrateBps } = this.options;
    // Jumbo frames on our side say nothing of the neighbours'.
    return {
      mtuBytes: Math.min(1500, linkMtuBytes) - IPV6_AND_UDP_BYTES,
      bitrateBps,
      broadcastBitrateBps: Math.min(bitrateBps, BASIC_BITRATE_BPS),
      // Faster modes send several frames in one turn.
      frameOverheadMs: FRAME_OVERHEAD_MS * Math.min(1, FASTEST_PLAIN_BPS / bitrateBps),
      shared: true,
    };
  }

  private checkLater(): void {
    const check = (): void => {
      this.checking = this.follow()
        .catch((error: Error) => this.explain(error))
        .then(() => this.checkLater());
    };
    this.timer = setTimeout(check, this.sockets ? CHECK_WORKING_MS : CHECK_BROKEN_MS);
  }

  /** Brings the sockets in line with the interface. */
  private async follow(): Promise<void> {
    const state = inspectInterface(this.options.interface);
    if (typeof state === 'string') {
      await this.unbind();
      return this.faults.report(state);
    }
    this.traits = this.traitsFor(state.mtuBytes);
    const identity = `${state.linkLocal} ${state.index}`;
    if (identity === this.boundTo) return;
    await this.unbind();
    const sockets = await openSockets(this.options.interface, state.linkLocal, this.options.port);
    for (const socket of [sockets.data, sockets.control, sockets.group]) {
      socket.on('error', this.countError).on('message', this.receive);
    }
    [this.sockets, this.boundTo] = [sockets, identity];
    this.faults.report(undefined);
  }

  private explain(error: Error): void {
    const isTentative = errorCode(error.cause) === 'EADDRNOTAVAIL';
    const waiting = `waiting for the link-local address of ${this.options.interface} to settle`;
    this.faults.report(isTentative ? waiting : errorText(error));
  }

  private async unbind(): Promise<void> {
    const { sockets } = this;
    this.sockets = this.boundTo = undefined;
    await sockets?.close();
  }
}
