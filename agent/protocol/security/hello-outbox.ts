import type { Clock } from '../../../hal/clock.js';
import type { RadioAddress } from '../../../hal/radio.js';
import { Alarm } from '../support/alarm.js';

const MAX_WAITING = { keyHolder: 256, other: 128 };
const GREETING_BYTES = 24;
export const HELLO_BYTES = 60;
/** A smaller crowd is greeted one by one, because a MAC resends only unicasts. */
const LEAST_TO_BROADCAST = 5;
/** The share of the channel that a crowd's handshakes may take together. */
const CROWD_SHARE = 0.15;

/** One peer's part of a handshake. */
export interface Greeting {
  readonly to: number;
  readonly address: RadioAddress;
  challenge?: Uint8Array;
  response?: Uint8Array;
  /** The peer is known to have the key, so it need not wait for those who may be strangers. */
  isKeyHolder?: boolean;
  taken?: boolean;
}

export interface OutboxHost {
  readonly traits: { readonly mtuBytes: number; readonly shared: boolean };
  unicastMs(bytes: number): number;
  broadcastMs(bytes: number): number;
}

/**
 * Paces one radio's handshakes. When a crowd starts at once, a frame for each pair would jam the
 * channel for many seconds, so what gathers between turns goes out in one broadcast.
 */
export class HelloOutbox {
  private readonly waiting = new Map<number, Greeting>();
  private readonly alarm: Alarm;
  private notBeforeMs = { keyHolder: 0, other: 0 };
  /** How long the last frame made the next one wait. */
  gapMs = 0;

  constructor(
    private readonly clock: Clock,
    private readonly host: OutboxHost,
    /** How many others may be greeting each other too. */
    private readonly crowd: () => number,
    private readonly send: (greetings: Greeting[], toAll: boolean) => void,
  ) {
    this.alarm = new Alarm(clock, () => this.flush());
  }

  /** False if too many are waiting. */
  post(greeting: Greeting, withinMs: number): boolean {
    const earlier = this.waiting.get(greeting.to);
    const kind = greeting.isKeyHolder ? 'keyHolder' : 'other';
    if (!earlier && this.waiting.size >= MAX_WAITING[kind]) return false;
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
    const fitting = Math.floor((host.traits.mtuBytes - HELLO_BYTES) / GREETING_BYTES);
    const keyHolders = host.traits.shared ? this.crowd() : 0;
    const crowd = host.traits.shared ? Math.max(keyHolders, waiting.size) : 0;
    const toAll = Math.min(crowd, fitting) >= LEAST_TO_BROADCAST;
    const greetings = [...waiting.values()]
      .sort((a, b) => Number(!a.isKeyHolder) - Number(!b.isKeyHolder))
      .slice(0, toAll ? fitting : 1);
    if (greetings.length === 0) return;
    for (const { to } of greetings) waiting.delete(to);
    this.send(greetings, toAll);

    const airtimeMs = toAll
      ? host.broadcastMs(HELLO_BYTES + GREETING_BYTES * greetings.length)
      : host.unicastMs(HELLO_BYTES);
    this.gapMs = (airtimeMs * crowd) / CROWD_SHARE;
    const [nowMs, leastGapMs] = [this.clock.nowMs(), (airtimeMs * keyHolders) / CROWD_SHARE];
    this.notBeforeMs = { keyHolder: nowMs + leastGapMs, other: nowMs + this.gapMs };
    const isOwed = [...waiting.values()].some(({ isKeyHolder }) => isKeyHolder);
    if (waiting.size > 0) this.alarm.set(isOwed ? leastGapMs : this.gapMs);
  }
}
