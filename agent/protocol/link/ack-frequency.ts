// When a neighbour acknowledges. As in QUIC's acknowledgement frequency, the sender decides, because
// only it knows how full its window is.
import { MAX_SPAN } from '../../../codecs/mesh/fields.js';
import type { CongestionControl } from './congestion.js';
import { LEAST_HOP_MS, PROBE_BYTES } from './radio-timing.js';
import type { RadioTiming } from './radio-timing.js';
import type { RoundTrip } from './round-trip.js';

/** The share of a shared channel that one link's acknowledgements take while its traffic is light. */
const AIRTIME_SHARE = 0.003;
/** With more neighbours than this, more links share the channel, and each gets less. */
const CROWD = 5;
/** A lost packet that nothing follows is noticed only after the delay, so that has a limit. */
const LONGEST_DELAY_MS = 2000;
/** Signalling asks for this share of the delay. */
const SIGNALLING_SHARE = 1 / 4;
/** Each millisecond that frames wait for the channel adds this many to the delay. */
const DELAY_PER_LAG = 4;
/** One acknowledgement to this many packets costs little, and lets a fast flow notice a death soon. */
const PACKETS_PER_ACK = 8;
/** Even that acknowledgement waits this long, in case a frame is about to go its way. */
const PROMPT_MS = 2;
/** Proven delivery reports find losses and deaths first, so acknowledgements can be this much rarer. */
const THRIFT_WITH_REPORTS = 4;
/** Release 0.1.0 reads a message's distance from the oldest in flight as one byte. */
const LEGACY_SPAN = 250;

/** A radio, and how many links share it. */
export interface AckRadio extends RadioTiming {
  readonly links: { readonly size: number };
}

/** What a receiver does when it is asked for nothing, which is all that release 0.1.0 can do. */
export interface DefaultAcks {
  readonly everyMessages: number;
  readonly delayMs: number;
}

export function defaultAcks(radio: AckRadio): DefaultAcks {
  return radio.traits.reportsDelivery
    ? { everyMessages: 16, delayMs: custodyDelayMs(radio, false) }
    : { everyMessages: 4, delayMs: shortDelayMs(radio) };
}

function shortDelayMs(radio: AckRadio): number {
  return Math.max(4, radio.airtimeMs(64));
}

/** How long a custody acknowledgement may wait. It only frees memory, so it waits for company. */
export function custodyDelayMs(radio: AckRadio, hasAckFrequency: boolean): number {
  const leastMs = (radio.traits.reportsDelivery ? 6000 : 300) + 4 * radio.fullFrameMs;
  return leastMs + (hasAckFrequency && isWorthAsking(radio) ? 4 * calmDelayMs(radio) : 0);
}

/** How many messages of one lane may be in flight. */
export function spanOf(hasAckFrequency: boolean): number {
  return hasAckFrequency ? MAX_SPAN : LEGACY_SPAN;
}

/** The most airtime that acknowledgements add to each packet of a flow that fills the channel. */
export function ackAirtimeMs(radio: AckRadio): number {
  return radio.unicastMs(PROBE_BYTES) / defaultAcks(radio).everyMessages;
}

/** A private link has airtime to spare, and with certain reports the default is rare already. */
function isWorthAsking({ traits }: AckRadio): boolean {
  return traits.shared && !traits.reportsDelivery;
}

function calmDelayMs(radio: AckRadio): number {
  const share = AIRTIME_SHARE * Math.min(1, CROWD / radio.links.size);
  const affordableMs = Math.min(LONGEST_DELAY_MS, radio.unicastMs(PROBE_BYTES) / share);
  return Math.max(shortDelayMs(radio), affordableMs);
}

/** Chooses the delay that one link asks for with each packet. */
export class AckRequests {
  /** What has been sent since an acknowledgement was last asked for soon, or came anyway. */
  private packets = 0;
  private bytes = 0;
  /** The latest packet asked for the long delay, so the lack of an acknowledgement means nothing yet. */
  isDelayLong = false;

  constructor(
    private readonly radio: AckRadio,
    private readonly congestion: CongestionControl,
    private readonly roundTrip: RoundTrip,
  ) {}

  /** Undefined where the default will do. */
  next(bytes: number, bytesInFlight: number, hasReports: boolean): number | undefined {
    const { radio, congestion } = this;
    if (!isWorthAsking(radio)) return undefined;
    const thrift = hasReports ? THRIFT_WITH_REPORTS : 1;
    this.isDelayLong = false;
    // Whatever has been acknowledged meanwhile needs no request.
    this.bytes = Math.min(this.bytes + bytes, bytesInFlight);
    if (2 * this.bytes >= congestion.windowBytes) {
      this.packets = this.bytes = 0;
      // The other half is still queued meanwhile, so there is time to wait for a frame to ride on.
      const spareMs = Math.min(radio.lagMs / 3, PROMPT_MS + radio.jamMs(this.lagMs) / 3);
      return Math.floor(Math.min(LONGEST_DELAY_MS, spareMs));
    }
    const lagMs = Math.min(LONGEST_DELAY_MS, DELAY_PER_LAG * this.lagMs);
    this.isDelayLong = ++this.packets < thrift * PACKETS_PER_ACK;
    if (this.isDelayLong) return Math.min(0xffff, Math.ceil(thrift * calmDelayMs(radio) + lagMs));
    this.packets = 0;
    return Math.round(PROMPT_MS + lagMs);
  }

  /** Somebody waits for signalling, so its loss must show sooner. Its answer often comes in time to carry the acknowledgement. */
  forSignalling(): number | undefined {
    const { radio } = this;
    const jamMs = Math.min(LONGEST_DELAY_MS, 2 * DELAY_PER_LAG * radio.jamMs(this.lagMs));
    const delayMs = Math.ceil(SIGNALLING_SHARE * calmDelayMs(radio) + jamMs);
    return isWorthAsking(radio) && delayMs > defaultAcks(radio).delayMs ? delayMs : undefined;
  }

  acknowledged(): void {
    this.packets = 0;
  }

  /** One neighbour's own queue can make the whole radio seem slow, so this link must bear it out. */
  private get lagMs(): number {
    const { radio, roundTrip } = this;
    const { lagMs } = radio;
    return lagMs < LEAST_HOP_MS ? lagMs : Math.min(lagMs, radio.hopTimeMs + roundTrip.timeoutMs);
  }
}
