import type { Clock } from '../hal/clock.js';
import type { Radio, RadioListener, RadioTraits } from '../hal/radio.js';
import type { Random } from '../hal/random.js';
import { beamLossDb } from './beam.js';
import type { Pointing } from './beam.js';
import { PRESETS } from './channel-model.js';
import type { ChannelModel } from './channel-model.js';
import { Aloha, alohaTurnMs } from './mac/aloha.js';
import { Arp, ArpPacket } from './mac/arp.js';
import { Dcf, dcfOverheadMs, dcfUnicastOverheadMs } from './mac/dcf.js';
import { Edca } from './mac/edca.js';
import type { Air, ChannelUsage, Mac, BareRadio } from './mac/mac.js';
import { NoMac } from './mac/no-mac.js';
import type { Movement } from './movement.js';
import { gaussian, Propagation } from './propagation.js';
import { Vicinity } from './vicinity.js';
import type { Mover } from './vicinity.js';
import { DriverReadings } from './wifi/driver-readings.js';
import { NEGLIGIBLE_MARGIN_DB } from './wifi/ofdm.js';

const MACS: Record<ChannelModel['mac'], new (air: Air<never>) => Mac> = {
  none: NoMac,
  dcf: Dcf,
  edca: Edca,
  aloha: Aloha,
};

export interface SimulatedRadio extends Radio {
  /** Only where the MAC is `none` or `dcf`. */
  readonly bare?: BareRadio;
  /** Cuts the power. What the radio has not sent yet is lost. */
  switchOff(): void;
}

/** A vehicle moves about a metre in this time, which no link notices. */
const AUDIENCE_LIFETIME_MS = 50;

/** The radios that a station's frames may reach. */
interface Audience {
  readonly atMs: number;
  readonly stations: Station[];
  readonly meanMarginsDb: number[];
}

interface Station extends Mover {
  readonly id: number;
  readonly pointing?: Pointing;
  isOn: boolean;
  audience?: Audience;
  mac?: Mac;
  arp?: Arp;
  listener?: RadioListener;
  /** Only under `edca`. */
  driver?: DriverReadings;
  /** The last RSSI read for each sender, where it is polled. */
  readonly readings: Map<number, { dbm: number; atMs: number }>;
}

interface Arrival {
  readonly to: Station;
  readonly bytes: Uint8Array;
  readonly from: string;
  readonly rssiDbm?: number;
}

/** The air between simulated radios of one kind: who hears whom, how well, and with what faults. */
export class Channel {
  model: ChannelModel;
  /** Sees each frame that a radio sends, once however often its MAC tries. */
  tap?: (frame: Uint8Array, from: number, to: number | undefined) => void;
  /** True for a sender and a receiver that a fault keeps apart. */
  blocks?: (from: number, to: number) => boolean;
  /** How long a fault holds up one frame, or one copy of it. Later frames may overtake it. */
  delays?: (from: number, to: number) => number;
  readonly usage: ChannelUsage = {
    airtimeMs: 0,
    frames: 0,
    retries: 0,
    failures: 0,
    queueDrops: 0,
  };
  private readonly propagation: Propagation;
  private readonly vicinity: Vicinity<Station>;
  private readonly senseMarginDb: number;
  /** A weaker frame has no effect at all. */
  private readonly floorDb: number;
  private readonly reachM: number;
  private arriving?: { atMs: number; arrivals: Arrival[] };
  private readonly losses = new Map<number, number>();

  constructor(
    private readonly clock: Clock,
    private readonly random: Random,
    model: Partial<ChannelModel> = {},
  ) {
    this.model = { ...PRESETS.ideal, ...model };
    const { mac, carrierSenseM, rangeM } = this.model;
    if (mac === 'edca' && carrierSenseM < rangeM)
      this.model = { ...this.model, carrierSenseM: rangeM };
    this.propagation = new Propagation(this.model, random);
    this.senseMarginDb =
      mac === 'none' ? 0 : Math.min(0, this.propagation.meanMarginDb(carrierSenseM));
    this.floorDb = Math.min(this.senseMarginDb, mac === 'edca' ? NEGLIGIBLE_MARGIN_DB : 0);
    this.reachM = this.propagation.reachM(this.floorDb);
    this.vicinity = new Vicinity(clock, this.reachM);
  }

  /** Without `pointing`, a directional radio aims itself as its model says. */
  attach(id: number, movement: Movement, pointing?: Pointing): SimulatedRadio {
    const station: Station = {
      id,
      movement,
      pointing,
      x: 0,
      y: 0,
      placedAtMs: -Infinity,
      isOn: true,
      readings: new Map(),
    };
    const air = this.airAt(station);
    station.mac = new MACS[this.model.mac](air);
    const { bare } = station.mac;
    if (station.mac instanceof Edca) station.driver = new DriverReadings(air, station.mac.stations);
    const { driver } = station;
    station.arp = this.model.arp ? new Arp(id, this.clock, station.mac) : undefined;
    const mac = station.arp ?? station.mac;
    const traits = traitsOf(this.model);
    this.vicinity.add(station);
    const radio: SimulatedRadio = {
      name: this.model.name,
      bare,
      traits: driver?.traits ?? traits,
      bitrateBpsTo: driver && ((address) => driver.of(Number(address))?.bitrateBps),
      transmitCountsTo: driver && ((address) => driver.of(Number(address))?.counts),
      listen: (listener) => void (station.listener = listener),
      send: (bytes, address, priority, report) => {
        const to = address === undefined ? undefined : Number(address);
        const frame = { bytes, to, priority, report: traits.reportsDelivery ? report : undefined };
        if (priority === 'data') driver?.hurry();
        return station.isOn && bytes.length <= traits.mtuBytes && mac.send(frame);
      },
      switchOff: () => {
        station.isOn = false;
        this.vicinity.delete(station);
      },
    };
    if (driver) driver.revised = (revised) => void Object.assign(radio, { traits: revised });
    return radio;
  }

  /** Sets the chance of losing a frame in one direction. 1 cuts the link; undefined mends it. */
  setLoss(from: number, to: number, loss: number | undefined): void {
    if (loss === undefined) this.losses.delete(linkKey(from, to));
    else this.losses.set(linkKey(from, to), loss);
  }

  /** Changes what befalls frames from now on. */
  impair(chances: Partial<Pick<ChannelModel, 'loss' | 'corruption' | 'duplication'>>): void {
    this.model = { ...this.model, ...chances };
  }

  private airAt(station: Station): Air<never> {
    const { clock, random, model, senseMarginDb, usage } = this;
    const { id } = station;
    return {
      id,
      clock,
      random,
      model,
      senseMarginDb,
      usage,
      isOn: () => station.isOn,
      // All stations of a channel have the same kind of MAC, so each gets peers of its own kind.
      radiate: (visit) => this.radiate(station, visit as (peer: unknown, marginDb: number) => void),
      survives: (from) => !this.happens(this.losses.get(linkKey(from, id)) ?? this.model.loss),
      sent: ({ bytes, to }) => bytes instanceof ArpPacket || this.tap?.(bytes, id, to),
      deliver: (bytes, from, marginDb, priority) => {
        if (priority === 'data') station.driver?.hurry();
        this.deliver(station, bytes, from, marginDb);
      },
    };
  }

  private radiate(from: Station, visit: (peer: unknown, marginDb: number) => void): void {
    const { propagation, model, blocks, floorDb } = this;
    const nowMs = this.clock.nowMs();
    const { isSteady } = propagation;
    const isBeam = model.beamWidthDeg < 360;
    const { stations, meanMarginsDb } = this.audienceOf(from, nowMs);
    for (let at = 0; at < stations.length; at++) {
      const to = stations[at] as Station;
      let marginDb = meanMarginsDb[at] ?? -Infinity;
      if (!isSteady) marginDb += propagation.variationDb(from, to, nowMs);
      if (isBeam) marginDb -= beamLossDb(model, from, to, nowMs);
      if (marginDb >= floorDb && to.isOn && !blocks?.(from.id, to.id)) visit(to.mac, marginDb);
    }
  }

  private audienceOf(from: Station, nowMs: number): Audience {
    const { vicinity, propagation } = this;
    if (from.audience && nowMs - from.audience.atMs < AUDIENCE_LIFETIME_MS) return from.audience;
    const audience: Audience = { atMs: nowMs, stations: [], meanMarginsDb: [] };
    vicinity.place(from, nowMs);
    for (const to of vicinity.around(from)) {
      vicinity.place(to, nowMs);
      const distanceM = Math.sqrt((from.x - to.x) ** 2 + (from.y - to.y) ** 2);
      if (distanceM > this.reachM || propagation.isBlocked(from, to)) continue;
      audience.stations.push(to);
      audience.meanMarginsDb.push(propagation.meanMarginDb(distanceM));
    }
    return (from.audience = audience);
  }

  private deliver(to: Station, bytes: Uint8Array, from: number, marginDb: number): void {
    const { delayMs, corruption, duplication, reportsRssi } = this.model;
    if (bytes instanceof ArpPacket)
      return void this.clock.after(delayMs, () => to.arp?.receive(bytes, from));
    const arrived = this.happens(corruption) ? this.damage(bytes) : bytes;
    const rssiDbm = reportsRssi ? this.readRssi(to, from, marginDb) : undefined;
    const arrival = { to, bytes: arrived, from: String(from), rssiDbm };
    for (let copies = this.happens(duplication) ? 2 : 1; copies > 0; copies--)
      this.handUp(arrival, delayMs + (this.delays?.(from, to.id) ?? 0));
  }

  /** All who receive one frame share a timer. */
  private handUp(arrival: Arrival, delayMs: number): void {
    const atMs = this.clock.nowMs() + delayMs;
    if (this.arriving?.atMs === atMs) return void this.arriving.arrivals.push(arrival);
    const batch = (this.arriving = { atMs, arrivals: [arrival] });
    this.clock.after(delayMs, () => {
      if (this.arriving === batch) this.arriving = undefined;
      for (const { to, bytes, from, rssiDbm } of batch.arrivals)
        if (to.isOn) to.listener?.frame(bytes, from, rssiDbm);
    });
  }

  private readRssi(
    { readings, driver }: Station,
    from: number,
    marginDb: number,
  ): number | undefined {
    const { sensitivityDbm, rssiNoiseDb, rssiEveryMs } = this.model;
    if (driver && rssiEveryMs > 0) return driver.of(from)?.rssiDbm;
    const atMs = this.clock.nowMs();
    const last = rssiEveryMs > 0 ? readings.get(from) : undefined;
    if (last && atMs - last.atMs < rssiEveryMs) return last.dbm;
    const dbm = Math.round(
      sensitivityDbm + marginDb + (rssiNoiseDb && rssiNoiseDb * gaussian(this.random)),
    );
    if (rssiEveryMs > 0) readings.set(from, { dbm, atMs });
    return dbm;
  }

  /** One flipped bit, of the kind that a radio's own check lets through. */
  private damage(bytes: Uint8Array): Uint8Array {
    const bit = Math.floor(this.random.fraction() * 8 * bytes.length);
    return Uint8Array.from(bytes, (byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte));
  }

  private happens(chance: number): boolean {
    return chance > 0 && this.random.fraction() < chance;
  }
}

function linkKey(from: number, to: number): number {
  return from * 0x10000 + to;
}

/** What a driver for such a radio would tell its node. */
function traitsOf(model: ChannelModel): RadioTraits {
  const { mtuBytes, mac, shared } = model;
  return {
    mtuBytes,
    bitrateBps:
      mac === 'aloha' ? (8000 * mtuBytes) / alohaTurnMs(model, mtuBytes) : model.bitrateBps,
    ...(mac === 'aloha' && { dutyCycle: model.dutyCycle }),
    ...(mac === 'dcf' && {
      broadcastBitrateBps: model.basicBitrateBps,
      frameOverheadMs: dcfOverheadMs(model),
      unicastOverheadMs: dcfUnicastOverheadMs(model),
    }),
    shared,
    reportsDelivery: model.reportsDelivery && mac !== 'aloha',
    sensitivityDbm: model.reportsRssi ? model.sensitivityDbm : undefined,
    rangeM: model.reportsRange ? model.rangeM : undefined,
  };
}
