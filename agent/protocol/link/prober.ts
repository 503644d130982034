import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Clock } from '../../../hal/clock.js';
import type { Multiplexer } from './multiplexer.js';
import type { RadioTiming } from './radio-timing.js';
import { Retiming } from './retiming.js';
import type { Addressee, Transmitter } from './transmission.js';

/** Tokens this small take one byte. */
const TOKENS = 24;
/** A padded probe without its padding: the array, its code, the token and the string's head. */
const PADDED_HEAD_BYTES = { short: 5, long: 6 };
/** CBOR gives a string of this length or more the longer head. */
const LONG_PADDING_BYTES = 256;
/** An ordinary frame may wait this long behind urgent ones, and is not lost for that. */
const LEAST_TAIL_WAIT_MS = 60;

export interface Probe {
  readonly sentAtMs: number;
  /** How many numbered messages had been transmitted before it. */
  readonly afterOrder: number;
  /** It went ahead of any data in the radio's queue. */
  readonly isUrgent: boolean;
  /** Only for one that was padded to try a packet size. */
  readonly frameBytes?: number;
}

interface ProbedLink extends Addressee, Transmitter {
  readonly iface: RadioTiming &
    Pick<Multiplexer, 'batch' | 'crowd' | 'hasSpareProbes' | 'mayProbe' | 'unicastWhole'>;
  readonly roundTrip: { readonly isMeasured: boolean };
  readonly sender: {
    readonly ackDueAtMs: number;
    readonly hasInFlight: boolean;
    resendFrom(probe: Probe): void;
  };
  readonly isUp: boolean;
  readonly idleRttMs: number;
  answerTimeoutMs(): number;
  check(options?: { isUrgent?: boolean }): void;
  /** Returns how many numbered messages the radio has had. */
  flush(): number;
}

/** Sends one link's probes, and matches echoes with them. */
export class Prober {
  lastSentAtMs = -Infinity;
  private readonly unanswered = new Map<number, Probe>();
  private readonly retiming: Retiming;
  private nextToken = 0;

  constructor(
    private readonly clock: Clock,
    private readonly link: ProbedLink,
  ) {
    // One link does for a whole shared channel, which may be slow because it is crowded.
    this.retiming = link.iface.traits.shared ? link.iface.retiming : new Retiming();
  }

  /** Measures the round trip, if that is due. */
  time(): void {
    const { link } = this;
    if (link.iface.crowd.isDense) return;
    if (!link.roundTrip.isMeasured && link.iface.needsTiming) link.check();
    else if (this.retiming.take(link.idleRttMs > link.iface.hopTimeMs, this.clock.nowMs()))
      link.check({ isUrgent: false });
  }

  /**
   * Answers about one lane keep the failure detector content, so nothing else would find that the
   * last packets of another were lost.
   */
  askAfterTail(): void {
    const { link } = this;
    const waitedMs = this.clock.nowMs() - Math.max(link.sender.ackDueAtMs, this.lastSentAtMs);
    const isOverdue = waitedMs > LEAST_TAIL_WAIT_MS && waitedMs > 2 * link.answerTimeoutMs();
    if (isOverdue && link.iface.mayProbe()) this.send(false);
  }

  /**
   * A probe is far shorter than a resent packet, and its echo says exactly what is missing. In a dense
   * crowd each frame may collide, so there it is quicker to resend than to ask first.
   */
  send(isUrgent: boolean): void {
    const { link } = this;
    if (link.iface.crowd.isDense && link.isUp && link.sender.hasInFlight) {
      this.lastSentAtMs = this.clock.nowMs();
      return link.iface.batch.run(() =>
        link.sender.resendFrom({
          sentAtMs: this.lastSentAtMs,
          afterOrder: link.flush(),
          isUrgent: false,
        }),
      );
    }
    this.transmit(isUrgent);
  }

  /** Asks for an echo only to read the link by. It leaves the failure detector its budget, and silence harms nothing. */
  measure(): void {
    if (this.link.iface.hasSpareProbes && this.link.iface.mayProbe()) this.transmit(true);
  }

  /** Release 0.1.0 answers these too, as it skips the field that it does not know. */
  sendPadded(frameBytes: number): void {
    const { link } = this;
    const token = this.note(false, frameBytes);
    const padding = paddingFor(frameBytes - link.packetSize.sealBytes);
    link.iface.unicastWhole(link, encodeMessage({ type: 'probe', token, padding }));
  }

  /** The probe that an echo answers, unless it has been answered before. */
  match(token: number): Probe | undefined {
    const probe = this.unanswered.get(token);
    this.unanswered.delete(token);
    return probe;
  }

  private transmit(isUrgent: boolean): void {
    const probe = encodeMessage({ type: 'probe', token: this.note(isUrgent) });
    this.link.transmit([probe], 'ack', isUrgent ? 'control' : 'data');
  }

  private note(isUrgent: boolean, frameBytes?: number): number {
    const afterOrder = this.link.flush();
    const probe = { sentAtMs: this.clock.nowMs(), afterOrder, isUrgent, frameBytes };
    const token = this.nextToken++ % TOKENS;
    this.lastSentAtMs = probe.sentAtMs;
    this.unanswered.set(token, probe);
    return token;
  }
}

/** A probe must never be shorter than the size that its echo confirms. */
function paddingFor(bodyBytes: number): Uint8Array {
  const isLong = bodyBytes - PADDED_HEAD_BYTES.long >= LONG_PADDING_BYTES;
  return new Uint8Array(Math.max(0, bodyBytes - PADDED_HEAD_BYTES[isLong ? 'long' : 'short']));
}
