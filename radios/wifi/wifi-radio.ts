import { RTMGRP } from '../../codecs/netlink/rtnetlink.js';
import type {
  FrameMark,
  FramePriority,
  RadioAddress,
  RadioDetails,
  RadioListener,
  RadioTraits,
  TransmitCounts,
} from '../../hal/radio.js';
import { errorCode, errorText, FaultReporter } from '../device.js';
import type { DeviceError, RadioDriver } from '../device.js';
import { HostWatch } from '../linux/host-watch.js';
import { readAttribute } from '../linux/interface-attribute.js';
import { WifiControl } from '../linux/wifi-control.js';
import { systemClock } from '../system.js';
import type { JoinSettings } from './adapter.js';
import { DeliveryReports } from './delivery-reports.js';
import { inspectInterface, isWireless, LEAST_IPV6_MTU_BYTES } from './interface.js';
import type { InterfaceState } from './interface.js';
import { Joiner, MULTICAST_BPS } from './joiner.js';
import { Reachability } from './reachability.js';
import { openSockets } from './sockets.js';
import type { WifiSockets } from './sockets.js';
import { stationShell } from './station-shell.js';
import { IwStations, KernelStations } from './station-sources.js';
import type { StationSource } from './station-sources.js';
import { Stations } from './stations.js';

const IPV6_AND_UDP_BYTES = 48;
/** As in 802.11a and g, on an idle channel. */
const FRAME_OVERHEAD_MS = 0.15;
const FASTEST_PLAIN_BPS = 54e6;
const USUAL_BITRATE_BPS = 20e6;
export const USUAL_SENSITIVITY_DBM = -88;
/** A frame that much too weak could not have been received, so the reading is wrong. */
const IMPOSSIBLE_DB = 6;
const CHECK_WORKING_MS = 5000;
const CHECK_BROKEN_MS = 500;

export interface WifiRadioOptions {
  readonly name: string;
  readonly interface: string;
  readonly port: number;
  /** By default, what the system says of the links. */
  readonly bitrateBps?: number;
  readonly sensitivityDbm?: number;
  /** Without it, the interface is taken as it is. */
  readonly join?: JoinSettings;
}

/** UDP over IPv6 link-local, on any Ethernet-like interface. It outlives the interface's absences. */
export class WifiRadio implements RadioDriver {
  readonly name: string;
  readonly sharesNoBytes = true;
  traits: RadioTraits;
  refusal?: DeviceError;
  private listener?: RadioListener;
  private readonly faults = new FaultReporter();
  private sockets?: WifiSockets;
  /** The interface that the sockets are bound to. */
  private state?: InterfaceState;
  private watch?: HostWatch;
  private timer?: NodeJS.Timeout;
  private stations?: Stations;
  /** Opened when the interface is first found to be wireless. */
  private control?: WifiControl;
  private readonly joiner?: Joiner;
  private readonly reachability = new Reachability(systemClock);
  /** Only a wireless interface has them, so no other pays for waiting on reports that cannot come. */
  private reports?: DeliveryReports;
  private checking = Promise.resolve();
  private isClosed = false;

  static async open(options: WifiRadioOptions): Promise<WifiRadio> {
    const radio = new WifiRadio(options);
    await radio.check();
    return radio;
  }

  private constructor(private readonly options: WifiRadioOptions) {
    this.name = options.name;
    this.joiner = options.join && new Joiner(systemClock, options.interface, options.join);
    this.traits = this.traitsFor(LEAST_IPV6_MTU_BYTES);
  }

  get details(): RadioDetails {
    const { stations, state } = this;
    const wired = !isWireless(this.options.interface) && !stations?.all.length;
    return {
      address: state?.linkLocal,
      bridge: state?.name === this.options.interface ? undefined : state?.name,
      stations: stations?.all.length,
      stationsFrom: stations?.source.name,
      joins: this.joiner?.joins,
      noSignal: wired ? 'not a Wi-Fi interface' : stations?.problem,
      ...this.reports?.counts,
    };
  }

  bitrateBpsTo(address: RadioAddress): number | undefined {
    return this.stations?.of(address)?.bitrateBps;
  }

  transmitCountsTo(address: RadioAddress): TransmitCounts | undefined {
    return this.stations?.transmitCountsTo(address);
  }

  listen(listener: RadioListener): void {
    this.listener = listener;
    this.faults.listen(listener);
  }

  send(
    frame: Uint8Array,
    to: RadioAddress | undefined,
    priority: FramePriority,
    report?: (delivered: boolean) => void,
    mark?: FrameMark,
  ): boolean {
    if (priority === 'data') this.stations?.hurry();
    if (report && to !== undefined) this.reports?.expect(frame, to, report);
    this.sockets?.send(frame, to, priority, mark);
    return !!this.sockets;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.checking;
    this.watch?.close();
    clearTimeout(this.timer);
    await this.unbind();
    this.control?.close();
  }

  private readonly receive = (bytes: Uint8Array, from: RadioAddress, isData: boolean): void => {
    this.reachability.heard(from);
    if (isData) this.stations?.hurry();
    const rssiDbm = this.stations?.of(from)?.signalDbm;
    const isPossible = (rssiDbm ?? 0) > (this.traits.sensitivityDbm ?? 0) - IMPOSSIBLE_DB;
    this.listener?.frame(bytes, from, isPossible ? rssiDbm : undefined);
  };

  /** The middle one of the links' rates. */
  private get typicalBitrateBps(): number {
    const rates = (this.stations?.all ?? []).flatMap(({ bitrateBps }) => bitrateBps ?? []);
    return rates.sort((a, b) => a - b)[rates.length >> 1] ?? USUAL_BITRATE_BPS;
  }

  /** The kernel's side of the interface, if nl80211 knows it. */
  private async adapter(): Promise<{ control: WifiControl; index: number } | undefined> {
    const name = this.options.interface;
    const control = isWireless(name) && (this.control ??= await WifiControl.open());
    return control ? { control, index: Number(readAttribute(name, 'ifindex')) } : undefined;
  }

  private async stationSourceFor(state: InterfaceState): Promise<StationSource> {
    const adapter = await this.adapter();
    return adapter
      ? new KernelStations(adapter.control, adapter.index, state.index)
      : new IwStations(stationShell(this.options.interface, state.name));
  }

  private watchStations(source: StationSource): void {
    const stations = new Stations(source, systemClock, (hasFailed) => {
      // Ethernet has no stations, and never will.
      if (!hasFailed || isWireless(this.options.interface)) return;
      this.stations = undefined;
      void stations.close();
    });
    this.stations = stations;
  }

  private traitsFor(linkMtuBytes: number): RadioTraits {
    const { bitrateBps = this.typicalBitrateBps, sensitivityDbm = USUAL_SENSITIVITY_DBM } =
      this.options;
    // Jumbo frames on our side say nothing of the neighbours'.
    return {
      mtuBytes: Math.min(1500, linkMtuBytes) - IPV6_AND_UDP_BYTES,
      bitrateBps,
      broadcastBitrateBps: Math.min(bitrateBps, MULTICAST_BPS),
      // Faster modes send several frames in one turn.
      frameOverheadMs: FRAME_OVERHEAD_MS * Math.min(1, FASTEST_PLAIN_BPS / bitrateBps),
      shared: true,
      adaptsRate: true,
      mayReportDelivery: !!this.reports,
      sensitivityDbm,
    };
  }

  /** The kernel tells of each change. The timer is for what it does not tell, such as a port that has become free. */
  private check(): Promise<void> {
    return (this.checking = this.checking.then(async () => {
      if (this.isClosed) return;
      clearTimeout(this.timer);
      this.reports?.sweep();
      this.refusal = undefined;
      await this.follow().catch((error: Error) => this.explain(error));
      const waitMs = this.sockets ? CHECK_WORKING_MS : CHECK_BROKEN_MS;
      this.timer = setTimeout(() => void this.check(), waitMs);
    }));
  }

  /** Brings the sockets in line with the interface. */
  private async follow(): Promise<void> {
    this.watch ??= new HostWatch(RTMGRP.links | RTMGRP.addresses, () => void this.check());
    const adapter = this.joiner && (await this.adapter());
    if (adapter) await this.joiner?.keepJoined(adapter.control, adapter.index);
    const joinProblem = adapter && this.joiner?.problem;
    const state = inspectInterface(this.options.interface);
    if (typeof state === 'string') {
      await this.unbind();
      return this.faults.report(joinProblem ?? state);
    }
    const former = this.state;
    try {
      if (state.linkLocal !== former?.linkLocal || state.index !== former.index)
        await this.bind(state);
      else if (state.hardwareAddress !== former.hardwareAddress) this.announce();
      this.state = state;
    } finally {
      this.traits = this.traitsFor(state.mtuBytes);
    }
    this.faults.report(joinProblem);
  }

  /**
   * Neighbours would go on sending to our old hardware address. The kernel has forgotten theirs, so an
   * empty datagram to each makes it solicit them, and the solicitation carries our new one.
   */
  private announce(): void {
    for (const address of this.reachability.neighbors)
      this.sockets?.send(new Uint8Array(), address, 'control');
  }

  private async bind(state: InterfaceState): Promise<void> {
    await this.unbind();
    const sockets = openSockets(state, this.options.port, {
      datagram: this.receive,
      reported: (frame, to, isDelivered) => this.reports?.take(frame, to, isDelivered),
      isConfirmed: (to) => this.reachability.isConfirmed(to),
      failed: () => this.listener?.dropped('radioError'),
    });
    this.sockets = sockets;
    if (isWireless(this.options.interface))
      this.reports = new DeliveryReports(systemClock, sockets.askForReports);
    this.watchStations(await this.stationSourceFor(state));
    this.announce();
  }

  private explain(error: Error): void {
    const code = errorCode(error.cause);
    const isTentative = code === 'EADDRNOTAVAIL';
    if (code === 'EADDRINUSE' || code === 'EACCES') this.refusal = error;
    const waiting = `waiting for the link-local address of ${this.options.interface} to settle`;
    this.faults.report(isTentative ? waiting : errorText(error));
  }

  private async unbind(): Promise<void> {
    const { sockets, stations } = this;
    this.sockets = this.stations = this.reports = this.state = undefined;
    sockets?.close();
    await stations?.close();
  }
}
