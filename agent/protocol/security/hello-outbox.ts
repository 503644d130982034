import type { Clock } from '../../../hal/clock.js';
import type { RadioAddress } from '../../../hal/radio.js';
import { Alarm } from '../support/alarm.js';
import type { Greeting } from './hello.js';
import { LIMITS, OUTBOX } from './tunables.js';

export interface AddressedGreeting extends Greeting {
  readonly address: RadioAddress;
  /** The peer is known to have the key, so it need not wait for those who may be strangers. */
  readonly isKeyHolder?: boolean;
  /** It is for a stranger, and only worth sending while there are few. */
  readonly isCasual?: boolean;
}

/** Sends one frame: to all, or else to the peer of its only greeting. */
export type SendHello = (greetings: readonly AddressedGreeting[], toAll: boolean) => void;

export interface OutboxHost {
  readonly traits: { readonly mtuBytes: number; readonly shared: boolean };
  /** Who else is on a slow channel, and whether a stranger among them is worth a handshake. */
  readonly crowd: {
    readonly size: number;
    readonly isDense: boolean;
    welcomes(peer: number): boolean;
  };
  unicastMs(bytes: number): number;
  broadcastMs(bytes: number): number;
}

/**
 * Paces one radio's handshakes. When a crowd starts at once, a frame for each pair would jam the
 * channel for many seconds, so what gathers between turns goes out in one broadcast.
 */
export class HelloOutbox {
  private readonly waiting = new Map<number, AddressedGreeting>();
  private readonly alarm: Alarm;
  private notBeforeMs = { keyHolder: 0, other: 0 };
  /** How long the last frame made the next one wait. */
  gapMs = 0;

  constructor(
    private readonly clock: Clock,
    private readonly host: OutboxHost,
    /** How many others may be greeting each other too. */
    private readonly crowd: () => number,
    private readonly send: SendHello,
  ) {
    this.alarm = new Alarm(clock, () => this.flush());
  }

  /** False if too many are waiting. */
  post(greeting: AddressedGreeting, withinMs: number): boolean {
    const earlier = this.waiting.get(greeting.to);
    const kind = greeting.isKeyHolder ? 'keyHolder' : 'other';
    if (!earlier && this.waiting.size >= LIMITS.waitingGreetings[kind]) return false;
    this.waiting.set(greeting.to, { ...earlier, ...greeting });
    this.alarm.within(Math.max(withinMs, this.notBeforeMs[kind] - this.clock.nowMs()));
    return true;
  }

  /** The peer has proven itself meanwhile. */
  withdrawChallenge(peer: number): void {
    const greeting = this.waiting.get(peer);
    if (greeting?.response) greeting.challenge = undefined;
    else this.waiting.delete(peer);
  }

  private flush(): void {
    const { host, waiting } = this;
    const { helloBytes, greetingBytes, leastPeersToBroadcast, crowdAirtimeShare } = OUTBOX;
    for (const { to, isCasual, response } of waiting.values())
      if (isCasual && !response && host.crowd.isDense) waiting.delete(to);
    const fitting = Math.floor((host.traits.mtuBytes - helloBytes) / greetingBytes);
    const keyHolders = host.traits.shared ? this.crowd() : 0;
    const crowd = host.traits.shared ? Math.max(keyHolders, waiting.size) : 0;
    const toAll = Math.min(crowd, fitting) >= leastPeersToBroadcast;
    const greetings = [...waiting.values()]
      .sort((a, b) => Number(!a.isKeyHolder) - Number(!b.isKeyHolder))
      .slice(0, toAll ? fitting : 1);
    if (greetings.length === 0) return;
    for (const { to } of greetings) waiting.delete(to);
    this.send(greetings, toAll);

    const airtimeMs = toAll
      ? host.broadcastMs(helloBytes + greetingBytes * greetings.length)
      : host.unicastMs(helloBytes);
    this.gapMs = (airtimeMs * crowd) / crowdAirtimeShare;
    const [nowMs, leastGapMs] = [this.clock.nowMs(), (airtimeMs * keyHolders) / crowdAirtimeShare];
    this.notBeforeMs = { keyHolder: nowMs + leastGapMs, other: nowMs + this.gapMs };
    const isOwed = [...waiting.values()].some(({ isKeyHolder }) => isKeyHolder);
    if (waiting.size > 0) this.alarm.set(isOwed ? leastGapMs : this.gapMs);
  }
}
