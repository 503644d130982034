/** A wall or building that no signal passes, as a line on the map. */
export interface Obstacle {
  readonly from: { readonly x: number; readonly y: number };
  readonly to: { readonly x: number; readonly y: number };
}

/** How simulated radios of one kind behave. firmware-docs/internals/simulator.md describes each value. */
export interface ChannelModel {
  readonly name: string;

  // The signal.
  readonly pathLoss: 'freeSpace' | 'twoRay' | 'logDistance';
  /** Only for `logDistance`. */
  readonly pathLossExponent: number;
  /** Only for `twoRay`, which is free space up to here. */
  readonly crossoverM: number;
  /** Where the mean signal falls to the sensitivity. This sets the transmit power. */
  readonly rangeM: number;
  readonly sensitivityDbm: number;
  /** The deviation of each link's slow variation. */
  readonly shadowingDb: number;
  /** Even between nodes at rest, shadowing is new after this long. With 0 it follows only their places. */
  readonly shadowDriftS: number;
  /** Variation from frame to frame. */
  readonly fading: 'none' | 'rician' | 'rayleigh' | 'nakagami';
  readonly obstacles: readonly Obstacle[];
  /** Below 360 the channel joins two radios, each aimed at the other. */
  readonly beamWidthDeg: number;
  /** How often a beam is aimed again; 0 for only once. */
  readonly aimEveryMs: number;

  // Frames.
  /** Under `edca`, the fastest that rate control may choose. */
  readonly bitrateBps: number;
  readonly mtuBytes: number;
  /** The headers that the radio adds to each frame. */
  readonly overheadBytes: number;
  readonly preambleMs: number;
  readonly delayMs: number;
  readonly queueFrames: number;
  /** Only for `edca`: a frame that has waited this long is dropped. With 0 it may wait for ever. */
  readonly queueLifetimeMs: number;
  /** The chances, for each frame that arrives, that it is lost, damaged or doubled. */
  readonly loss: number;
  readonly corruption: number;
  readonly duplication: number;

  // Taking turns. With no MAC, frames never collide.
  readonly mac: 'none' | 'dcf' | 'edca' | 'aloha';
  /** How far a frame keeps others waiting, and spoils what they receive. Under `edca`, at least the range. */
  readonly carrierSenseM: number;
  /** A frame survives a later one that is this much weaker. Under `edca`, the SINR that a preamble needs. */
  readonly captureDb: number;
  /** Only for `dcf` and `edca`. Broadcasts and RTS go at the basic rate, as do `dcf`'s CTS and ACK. */
  readonly basicBitrateBps: number;
  readonly rtsThresholdBytes: number;
  readonly slotMs: number;
  readonly sifsMs: number;
  readonly minWindowSlots: number;
  /** A radio asks for a neighbour's address before its first unicast to it. */
  readonly arp: boolean;
  /** Only for `aloha`: the share of time that a radio may send, and its least pause. */
  readonly dutyCycle: number;
  readonly frameGapMs: number;

  // What the radios tell their nodes.
  readonly shared: boolean;
  readonly reportsDelivery: boolean;
  readonly reportsRssi: boolean;
  /** How often a neighbour's RSSI is read afresh; 0 for with each frame. */
  readonly rssiEveryMs: number;
  readonly rssiNoiseDb: number;
  readonly reportsRange: boolean;
}

const ideal: ChannelModel = {
  name: 'ideal',
  pathLoss: 'logDistance',
  pathLossExponent: 3,
  crossoverM: 86.14,
  rangeM: 250,
  sensitivityDbm: -90,
  shadowingDb: 0,
  shadowDriftS: 0,
  fading: 'none',
  obstacles: [],
  beamWidthDeg: 360,
  aimEveryMs: 0,
  bitrateBps: 20e6,
  mtuBytes: 1452,
  overheadBytes: 0,
  preambleMs: 0,
  delayMs: 0.3,
  queueFrames: 512,
  queueLifetimeMs: 0,
  loss: 0,
  corruption: 0,
  duplication: 0,
  mac: 'none',
  carrierSenseM: 550,
  captureDb: 10,
  basicBitrateBps: 1e6,
  rtsThresholdBytes: 3000,
  slotMs: 0.02,
  sifsMs: 0.01,
  minWindowSlots: 31,
  arp: false,
  dutyCycle: 1,
  frameGapMs: 0,
  shared: true,
  reportsDelivery: false,
  reportsRssi: true,
  rssiEveryMs: 0,
  rssiNoiseDb: 0,
  reportsRange: false,
};

/** Ad hoc 802.11a as ns-3 models it, under the real `wifi` driver. */
export const OFDM_WIFI = {
  ...ideal,
  name: 'wifi',
  sensitivityDbm: -88,
  fading: 'nakagami',
  bitrateBps: 54e6,
  // IPv6 takes 40 bytes, UDP 8, LLC 8, the MAC's header 26 and its checksum 4.
  overheadBytes: 86,
  preambleMs: 0.02,
  delayMs: 0.2,
  queueFrames: 500,
  queueLifetimeMs: 500,
  mac: 'edca',
  // The channel raises this to the range, whatever that is set to.
  carrierSenseM: 1,
  captureDb: 4,
  basicBitrateBps: 6e6,
  slotMs: 0.009,
  sifsMs: 0.016,
  minWindowSlots: 15,
  rssiEveryMs: 500,
} as const satisfies ChannelModel;

export const PRESETS = {
  ideal,
  /** ns-2's 914 MHz radio. Our frames go straight into its MAC frames, as its IP packets do. */
  wavelan: {
    ...ideal,
    name: 'wavelan',
    pathLoss: 'twoRay',
    sensitivityDbm: -64.37,
    bitrateBps: 2e6,
    mtuBytes: 1500,
    overheadBytes: 34,
    preambleMs: 0.192,
    delayMs: 0.05,
    queueFrames: 50,
    mac: 'dcf',
    rtsThresholdBytes: 0,
    arp: true,
    reportsDelivery: true,
  },
  wifi: OFDM_WIFI,
  /** Legacy Bluetooth LE advertisements. */
  ble: {
    ...ideal,
    name: 'ble',
    rangeM: 80,
    bitrateBps: 1e6,
    mtuBytes: 24,
    overheadBytes: 23,
    queueFrames: 256,
    mac: 'aloha',
    carrierSenseM: 120,
    frameGapMs: 20,
    rssiNoiseDb: 2,
  },
  /** Spreading factor 7 in 125 kHz, in a band that allows a 10% duty cycle. */
  lora: {
    ...ideal,
    name: 'lora',
    rangeM: 3000,
    sensitivityDbm: -123,
    bitrateBps: 5470,
    mtuBytes: 255,
    overheadBytes: 5,
    preambleMs: 12.5,
    queueFrames: 32,
    mac: 'aloha',
    carrierSenseM: 4500,
    captureDb: 6,
    dutyCycle: 0.1,
    rssiNoiseDb: 1,
  },
  /** A tracking point-to-point beam, optical or microwave. */
  directional: {
    ...ideal,
    name: 'directional',
    pathLoss: 'freeSpace',
    rangeM: 1000,
    sensitivityDbm: -70,
    beamWidthDeg: 10,
    aimEveryMs: 100,
    bitrateBps: 100e6,
    mtuBytes: 1500,
    delayMs: 0.1,
    shared: false,
  },
} as const satisfies Record<string, ChannelModel>;

export type PresetName = keyof typeof PRESETS;
