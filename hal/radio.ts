import type { Rotator } from './rotator.js';

/** A driver's own name for a station in reach. The protocol only hands it back. */
export type RadioAddress = string;

/** Radios with priority queues send `control` frames first. */
export type FramePriority = 'control' | 'data';

/** Where a MAC has queues for video and background, a `data` frame may be marked for one of them. */
export type FrameMark = 'high' | 'low';

/** What the protocol needs to know to size its frames, timeouts and reservations. */
export interface RadioTraits {
  /** The longest frame that `send` takes; at least 24. */
  readonly mtuBytes: number;
  readonly bitrateBps: number;
  /** Where broadcasts go at a lower rate, as in 802.11. */
  readonly broadcastBitrateBps?: number;
  /** What each frame costs besides its bytes: preamble, headers, waiting for a turn. */
  readonly frameOverheadMs?: number;
  /** The same for a unicast, which a MAC may announce and acknowledge. Twice as much by default. */
  readonly unicastOverheadMs?: number;
  /** The share of time that it may send. The rates and overheads count its pauses, in which others can send. */
  readonly dutyCycle?: number;
  /** True when all stations in reach take turns on one channel. */
  readonly shared: boolean;
  /** True when the radio learns whether each unicast frame arrived, as from a MAC's own ACK. */
  readonly reportsDelivery?: boolean;
  /**
   * True when the driver passes on reports that it cannot vouch for. Some or all may be missing or
   * false, so the protocol compares them with its own acknowledgements before it relies on them.
   */
  readonly mayReportDelivery?: boolean;
  /**
   * True when the MAC chooses a rate for each station and retries by itself, as in 802.11. Its RSSI is
   * then taken to be an average of the frames that got through, which hides fading.
   */
  readonly adaptsRate?: boolean;
  /** True when a NAT may lie on the way, which can cut a link off until the station behind it speaks. */
  readonly crossesNat?: boolean;
  /** The weakest signal that still carries frames. */
  readonly sensitivityDbm?: number;
  readonly rangeM?: number;
}

/** What a MAC has counted of its unicasts to one station. Each count only grows, until it restarts at 0. */
export interface TransmitCounts {
  /** Each frame counts once, however often it was tried. */
  readonly frames: number;
  readonly retries: number;
  /** The frames that the MAC gave up on. */
  readonly failures: number;
}

/** Why a driver threw away input, or a frame that it had taken. */
export type RadioDrop = 'lineNoise' | 'unlistedPeer' | 'radioError';

/** What a driver knows of its device, for people: a firmware version, a noise floor. Keys name their unit. */
export type RadioDetails = Readonly<Record<string, string | number | boolean | undefined>>;

/** The problem of a device that has not been tried yet. It is no cause for alarm. */
export const STARTING = 'starting';

export interface RadioListener {
  /** The listener may keep the bytes, unless the radio says `sharesNoBytes`. */
  frame(bytes: Uint8Array, from: RadioAddress, rssiDbm?: number): void;
  /** Says what is wrong with the device and what would cure it; undefined once it works. */
  fault(problem: string | undefined): void;
  dropped(reason: RadioDrop): void;
  /** Where the stations are that have proved their key, for a driver that must send a broadcast to each. */
  neighbors?(): readonly RadioAddress[];
}

/**
 * Sends and receives frames, each whole or not at all. A driver recovers its device by itself, and is
 * taken to work until it reports a fault.
 */
export interface Radio {
  readonly name: string;
  /** May change while the radio runs. */
  readonly traits: RadioTraits;
  readonly details?: RadioDetails;
  /**
   * True when a frame's bytes last only for the call, in both directions: the driver copies what
   * `send` gives it, and reuses what it gives to the listener. That spares memory for each frame.
   */
  readonly sharesNoBytes?: boolean;
  /** Where the device can steer its own antenna. */
  readonly rotator?: Rotator;
  /** Where the rate differs from one station to the next, and is known. */
  bitrateBpsTo?(address: RadioAddress): number | undefined;
  /** Where the MAC retries frames by itself, and the driver can read its counters. */
  transmitCountsTo?(address: RadioAddress): TransmitCounts | undefined;
  listen(listener: RadioListener): void;
  /**
   * Broadcasts when `to` is undefined. False means that the device cannot take the frame now. A
   * radio that reports delivery calls `report` once for each unicast frame that it took, later. One
   * that only may report it calls `report` at most once.
   */
  send(
    frame: Uint8Array,
    to: RadioAddress | undefined,
    priority: FramePriority,
    report?: (delivered: boolean) => void,
    mark?: FrameMark,
  ): boolean;
}
