import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Unreadable } from '../../../codecs/mesh/cbor.js';
import { MAX_U16 } from '../../../codecs/mesh/fields.js';
import type { Message } from '../../../codecs/mesh/messages.js';
import type { RadioAddress } from '../../../hal/radio.js';
import { Alarm } from '../support/alarm.js';
import type { Context } from '../support/context.js';
import { randomBelow } from '../support/numbers.js';
import { Recent } from '../support/recent.js';
import type { Addressee } from './transmission.js';

/** The tokens of ordinary probes are all below this, so that no echo of one can pass for a proof. */
const FIRST_TOKEN = 256;
/** The addresses under challenge for one link, how long an answer counts, and how soon a challenge is repeated. */
const CHALLENGES = { addresses: 4, hopTimes: 1000, repeatHopTimes: 4 };
/** While the old address answers, another is tried only this often. */
const STAY_HOP_TIMES = 800;
/**
 * A stream that pauses for this many of its usual gaps may have met a NAT that forgot us. The bounds
 * spare a stream that merely stutters, and one so sparse that our beacons come as soon.
 */
const PAUSE = { gaps: 3, leastMs: 250, mostMs: 4000, gapWeight: 1 / 4 };

export interface RoamingLink extends Addressee {
  address: RadioAddress;
  readonly isUp: boolean;
  readonly isOverdue: boolean;
  readonly prober: { send(isUrgent: boolean): void };
  answerTimeoutMs(): number;
  check(): void;
}

export interface RoamingRadio {
  readonly traits: { readonly crossesNat?: boolean };
  readonly hopTimeMs: number;
  mayProbe(): boolean;
  unicast(to: Addressee, parts: readonly Uint8Array[], kind: 'ack', priority: 'control'): void;
}

/**
 * Follows one neighbour to a new address. Anyone can repeat an authentic frame from elsewhere, so the
 * address must first echo a random token that was sent only there, as in QUIC (RFC 9000, section 9).
 * The old address is asked too, and is kept if it still answers.
 */
export class Roaming {
  private challenges?: Recent<RadioAddress, { token: number; sentAtMs: number }>;
  private stayUntilMs = -Infinity;
  private readonly stream = { lastAtMs: -Infinity, gapMs: 0 };
  private pauseAlarm?: Alarm;

  constructor(
    private readonly context: Pick<Context, 'clock' | 'random'>,
    private readonly radio: RoamingRadio,
    private readonly link: RoamingLink,
  ) {}

  /** Takes an authentic, fresh frame, before the link does. */
  heard(from: RadioAddress, messages: readonly (Message | Unreadable)[]): void {
    const hasMoved = from !== this.link.address;
    if (hasMoved) this.challenge(from);
    if (!hasMoved && !this.challenges && !this.radio.traits.crossesNat) return;
    for (const message of messages) {
      if (message.type === 'data') this.notePacket();
      else if (message.type === 'echo') this.echoed(message.token);
      // If both ends have moved, the link's own echo goes to an address that is no more.
      else if (message.type === 'probe' && hasMoved && message.token >= FIRST_TOKEN)
        this.send(from, { type: 'echo', token: message.token });
    }
  }

  private get isWorking(): boolean {
    return this.link.isUp && !this.link.isOverdue;
  }

  private challenge(address: RadioAddress): void {
    const [{ clock }, { hopTimeMs }] = [this.context, this.radio];
    if (this.isWorking && clock.nowMs() < this.stayUntilMs) return;
    this.challenges ??= new Recent(clock, CHALLENGES.addresses, CHALLENGES.hopTimes * hopTimeMs);
    const waitedMs = clock.nowMs() - (this.challenges.get(address)?.sentAtMs ?? -Infinity);
    if (waitedMs < CHALLENGES.repeatHopTimes * hopTimeMs || !this.radio.mayProbe()) return;
    this.stayUntilMs = -Infinity;
    for (const to of [address, this.link.address]) this.ask(to);
  }

  /** An unanswered token is repeated, so that a slow answer to an earlier copy still counts. */
  private ask(address: RadioAddress): void {
    const { clock, random } = this.context;
    const token =
      this.challenges?.get(address)?.token ??
      FIRST_TOKEN + randomBelow(random, MAX_U16 - FIRST_TOKEN);
    this.challenges?.set(address, { token, sentAtMs: clock.nowMs() });
    this.send(address, { type: 'probe', token });
  }

  private echoed(token: number): void {
    const [{ challenges, link, radio }, { clock }] = [this, this.context];
    const address = challenges?.keys().find((one) => challenges.get(one)?.token === token);
    if (address === undefined) return;
    challenges?.delete(address);
    if (address === link.address)
      this.stayUntilMs = clock.nowMs() + STAY_HOP_TIMES * radio.hopTimeMs;
    else
      clock.after(this.isWorking ? link.answerTimeoutMs() + radio.hopTimeMs : 0, () =>
        this.move(address),
      );
  }

  private move(address: RadioAddress): void {
    const { link } = this;
    if (this.context.clock.nowMs() < this.stayUntilMs || link.address === address) return;
    [link.address, this.challenges] = [address, undefined];
    // Its echo brings the link up, and tells which packets went to the old address in vain.
    link.prober.send(true);
  }

  /** The sender of a stream cannot find its way to us again until we speak, and acknowledgements stop with the stream. */
  private notePacket(): void {
    const [{ stream }, { clock }] = [this, this.context];
    if (!this.radio.traits.crossesNat) return;
    const gapMs = Math.min(PAUSE.mostMs, clock.nowMs() - stream.lastAtMs);
    stream.lastAtMs = clock.nowMs();
    stream.gapMs += PAUSE.gapWeight * (gapMs - stream.gapMs);
    const pauseMs = Math.max(PAUSE.leastMs, PAUSE.gaps * stream.gapMs);
    this.pauseAlarm ??= new Alarm(clock, () => this.link.isUp && this.link.check());
    if (pauseMs < PAUSE.mostMs) this.pauseAlarm.set(pauseMs);
    else this.pauseAlarm.clear();
  }

  private send(address: RadioAddress, message: Message): void {
    const { peer, state, packetSize } = this.link;
    this.radio.unicast(
      { peer, state, packetSize, address },
      [encodeMessage(message)],
      'ack',
      'control',
    );
  }
}
