import { sameBytes, view } from '../../../codecs/bytes.js';
import { decodeMessages, encodeMessage } from '../../../codecs/mesh/cbor.js';
import { FULL_COUNTER_BYTES } from '../../../codecs/mesh/frame.js';
import type { SealedFrame } from '../../../codecs/mesh/frame.js';
import { CHALLENGE_BYTES, PROFILE_NAMES } from '../../../codecs/mesh/messages.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { ReplayWindow } from '../../../codecs/mesh/replay-window.js';
import { seal, unseal } from '../../../codecs/mesh/seal.js';
import { MODULUS_32, unwrap } from '../../../codecs/sequence.js';
import type { RadioAddress } from '../../../hal/radio.js';
import type { Context } from '../context.js';
import type { DropReason } from '../counters.js';
import { Recent } from '../support/recent.js';
import { hasCapability, NO_CAPABILITIES, OWN_CAPABILITIES } from './capabilities.js';
import type { Capability } from './capabilities.js';
import { HelloBudgets } from './hello-budgets.js';
import { HELLO_BYTES, HelloOutbox } from './hello-outbox.js';
import type { Greeting, OutboxHost } from './hello-outbox.js';
import { runOf } from './keyring.js';
import type { Keyring } from './keyring.js';
import type { DuplicateIds } from './duplicate-ids.js';

const MAX_SESSIONS = 1024;
const MAX_CHALLENGES = 256;
const REPLAY_WINDOW_FRAMES = 1024;
/** Bounds how long a recorded frame, that we never got, can be kept and played to us. */
const SESSION_IDLE_MS = 600_000;
const CHALLENGE_LIFETIME_MS = 120_000;
const MISMATCH_MEMORY_MS = 120_000;
const CROWD_MEMORY_MS = 2000;
const CROWD_MEMORY_HELLOS = 1000;
/** How seldom a radio that was shut out is challenged again. */
const RECHECK_MS = 10_000;
const RECHECK_HELLOS = 1000;

/** What all of a node's radios have in common. */
export interface Identity {
  readonly keyring: Keyring;
  readonly duplicateIds: DuplicateIds;
}

/** What the sessions need from their radio. */
export interface SessionHost extends OutboxHost {
  readonly name: string;
  readonly encrypt: boolean;
  readonly links: ReadonlyMap<number, { readonly isUp: boolean }>;
  sendHello(frame: Uint8Array, to: RadioAddress | undefined): void;
  /** The peer has answered our challenge: it is really there, and it hears us. */
  verified(peer: number, address: RadioAddress): void;
  /** Whatever the peer held for us went with the run that we knew. */
  forget(peer: number): void;
}

interface Session {
  readonly salt: Uint8Array;
  /** Derived when first needed. The one that the peer last used comes first. */
  keys?: Uint8Array[];
  readonly unicast: ReplayWindow;
  readonly broadcast: ReplayWindow;
  /** The peer's profile, if it is not ours. */
  readonly otherProfile?: string;
  readonly capabilities?: number;
  heardAtMs: number;
}

interface Challenge {
  readonly nonce: Uint8Array;
  readonly madeAtMs: number;
  notAgainBeforeMs: number;
}

/**
 * Seals one radio's frames, and admits only authentic, fresh ones. Freshness needs neither a wall
 * clock nor a disk: we believe a peer's salt and counters only when they come with the answer to a
 * random challenge of ours, as in RFC 8967.
 */
export class Sessions {
  private readonly salt: Uint8Array;
  private key: Uint8Array;
  private readonly sent = { unicast: 0, broadcast: 0 };
  private readonly sessions: Recent<number, Session>;
  private readonly challenges: Recent<number, Challenge>;
  /** Holders of the key whose handshakes we have lately heard. */
  private readonly greeters: Recent<number, true>;
  private readonly mismatches: Recent<number, number>;
  private readonly unprovenHellos: Recent<string, true>;
  /** Ids under which a second radio sends: a twin's, or another of the same node's. */
  private readonly shared: Recent<number, true>;
  private readonly recheckMs: number;
  private readonly budgets: HelloBudgets;
  private readonly outbox: HelloOutbox;

  constructor(
    private readonly context: Context,
    private readonly identity: Identity,
    private readonly host: SessionHost,
  ) {
    const { clock, id } = context;
    const { keyring, duplicateIds } = identity;
    this.salt = keyring.saltForRadio();
    this.key = keyring.sealingKey(id, this.salt);
    keyring.changed.on(() => this.changeKeys());
    duplicateIds.displaced.on((peer) => this.end(peer));
    this.sessions = new Recent(clock, MAX_SESSIONS, Infinity);
    const helloMs = host.unicastMs(HELLO_BYTES);
    const crowdMemoryMs = Math.max(CROWD_MEMORY_MS, CROWD_MEMORY_HELLOS * helloMs);
    this.challenges = new Recent(clock, MAX_CHALLENGES, CHALLENGE_LIFETIME_MS + 4 * crowdMemoryMs);
    this.greeters = new Recent(clock, MAX_CHALLENGES, crowdMemoryMs);
    this.mismatches = new Recent(clock, MAX_CHALLENGES, MISMATCH_MEMORY_MS);
    this.unprovenHellos = new Recent(clock, MAX_SESSIONS, Infinity);
    this.recheckMs = Math.max(RECHECK_MS, RECHECK_HELLOS * helloMs);
    this.shared = new Recent(clock, MAX_CHALLENGES, this.recheckMs);
    this.budgets = new HelloBudgets(clock, helloMs);
    const crowd = (): number => this.greeters.keys().length;
    this.outbox = new HelloOutbox(clock, host, crowd, (greetings, toAll) =>
      this.sendHello(greetings, toAll),
    );
  }

  /** Nodes whose recent handshakes none of our keys opened, and that have not been read since. */
  get keyMismatches(): number[] {
    return this.mismatches.keys().filter((peer) => this.isMismatched(peer));
  }

  otherProfileOf(peer: number): string | undefined {
    return this.sessions.get(peer)?.otherProfile;
  }

  supports(peer: number, capability: Capability): boolean {
    return hasCapability(this.sessions.get(peer)?.capabilities ?? NO_CAPABILITIES, capability);
  }

  seal(body: readonly Uint8Array[], to: number | undefined, salt?: Uint8Array): Uint8Array {
    const counter = ++this.sent[to === undefined ? 'broadcast' : 'unicast'];
    const header = { from: this.context.id, to, counter, salt, encrypted: this.host.encrypt };
    return seal(this.key, header, ...body);
  }

  /** The body, if the frame is authentic, fresh and meant for the layers above. */
  open(frame: SealedFrame, address: RadioAddress): Uint8Array | undefined {
    if (frame.salt) {
      this.receiveHello(frame, frame.salt, address);
      return undefined;
    }
    const session = this.sessionWith(frame.from);
    if (!session) return this.doubt(frame.from, address, 'unverified');
    const window = windowOf(session, frame);
    const counter = unwrap(frame.counter, window.highest, MODULUS_32);
    const body = unsealWithAny(this.keysOf(frame.from, session), frame, counter);
    // A peer that has restarted looks just like a forger, until it answers.
    if (!body) return this.doubt(frame.from, address, 'forged');
    if (!window.accept(counter)) return this.drop('replayed');
    session.heardAtMs = this.context.clock.nowMs();
    return body;
  }

  private keysOf(peer: number, session: Session): Uint8Array[] {
    return (session.keys ??= this.identity.keyring.openingKeys(peer, session.salt));
  }

  private changeKeys(): void {
    this.key = this.identity.keyring.sealingKey(this.context.id, this.salt);
    for (const peer of this.sessions.keys()) delete this.sessions.get(peer)?.keys;
  }

  /** On a slow radio, a neighbour's beacons can be further apart than a session may idle. */
  private sessionWith(peer: number): Session | undefined {
    const session = this.sessions.get(peer);
    const idleMs = this.context.clock.nowMs() - (session?.heardAtMs ?? 0);
    return idleMs < SESSION_IDLE_MS || this.host.links.has(peer) ? session : undefined;
  }

  private end(peer: number): void {
    this.sessions.delete(peer);
    this.host.forget(peer);
  }

  private doubt(peer: number, address: RadioAddress, reason: DropReason): undefined {
    const { clock, random, id } = this.context;
    if (this.shared.get(peer) && this.identity.duplicateIds.isHeld(peer))
      return this.dropShared(peer);
    const due = clock.nowMs() >= (this.challenges.get(peer)?.notAgainBeforeMs ?? 0);
    const isKeyHolder = !!(this.greeters.get(peer) ?? this.sessions.get(peer));
    if (due && this.mayChallenge(isKeyHolder)) {
      // One beacon makes every new neighbour ask, so they must not all ask at once.
      const withinMs = random.fraction() * (2 + 20 * this.host.unicastMs(HELLO_BYTES));
      const challenge = this.challengeFor(peer).nonce;
      this.outbox.post({ to: peer, address, challenge, isKeyHolder }, withinMs);
      // It may be a radio of our own, which will never answer.
      if (peer === id) this.shared.set(id, true);
    }
    return peer === id ? this.dropShared(id) : this.drop(reason);
  }

  private mayChallenge(isKeyHolder: boolean): boolean {
    const { challenges, spareChallenges, calls } = this.budgets;
    if (challenges.take()) return true;
    if (isKeyHolder) return spareChallenges.take();
    if (calls.take()) this.sendHello([], true);
    return false;
  }

  private challengeFor(peer: number): Challenge {
    const { clock, random } = this.context;
    let challenge = this.challenges.get(peer);
    if (!challenge) {
      challenge = {
        nonce: random.bytes(CHALLENGE_BYTES),
        madeAtMs: clock.nowMs(),
        notAgainBeforeMs: 0,
      };
      this.challenges.set(peer, challenge);
    }
    const answerMs = 100 + 100 * this.host.unicastMs(HELLO_BYTES) + 2 * this.outbox.gapMs;
    challenge.notAgainBeforeMs = clock.nowMs() + answerMs;
    return challenge;
  }

  private receiveHello(frame: SealedFrame, salt: Uint8Array, address: RadioAddress): void {
    const [peer, { keyring, duplicateIds }] = [frame.from, this.identity];
    if (peer === this.context.id && keyring.isOurs(salt)) return this.dropShared(peer);
    const known = this.sessionWith(peer);
    const current = known && sameBytes(known.salt, salt) ? known : undefined;
    const keys = current ? this.keysOf(peer, current) : keyring.openingKeys(peer, salt);
    const body = unsealWithAny(keys, frame, frame.counter);
    // Noise can pass for a broadcast, so that counts only from a node that we have challenged.
    const asked = this.challenges.get(peer);
    if (!body && frame.to === undefined && !asked) return this.drop('wrongKey');
    if (!body) return this.noteMismatch(peer);
    const [hello, ...rest] = decodeMessages(body);
    if (hello?.type !== 'hello') return this.drop('malformedMessage');

    const { challenge, response, taken } =
      rest.filter((one) => one.type === 'greeting').find(({ to }) => to === this.context.id) ?? {};
    const isNew = current
      ? windowOf(current, frame).accept(frame.counter)
      : !(challenge ?? response) || this.isNewHello(frame, salt);
    if (!isNew) return this.drop('replayed');
    this.greeters.set(peer, true);
    if (current && taken) duplicateIds.found(this.context.id, this.recheckMs);
    const proven = !!asked && !!response && sameBytes(asked.nonce, response);
    if (!proven && !current && !challenge) return this.doubt(peer, address, 'unverified');

    const isAdmitted = proven && (!!current || this.admit(peer, salt, address, asked));
    if (isAdmitted)
      this.establish(
        peer,
        hello,
        current ?? { salt: Uint8Array.from(salt), keys, ...windowsFrom(frame, hello) },
      );
    if (challenge) this.answer(peer, address, challenge, proven || !!current);
    if (isAdmitted) this.host.verified(peer, address);
  }

  /**
   * Decides whether a radio that has proven itself becomes the one that we know by its id. An answer
   * from that one itself does not use a challenge up, since a twin may be answering it too.
   */
  private admit(peer: number, salt: Uint8Array, address: RadioAddress, asked: Challenge): boolean {
    const [run, known] = [runOf(salt), this.sessions.get(peer)];
    this.challenges.delete(peer);
    this.outbox.withdrawChallenge(peer);
    const verdict = this.identity.duplicateIds.judge(peer, run, asked.madeAtMs, this.recheckMs);
    if (verdict === 'outdated') {
      this.doubt(peer, address, 'unverified');
      return false;
    }
    const isSecondRadio = !!known && runOf(known.salt) === run && this.host.links.get(peer)?.isUp;
    if (verdict === 'admitted' && !isSecondRadio) {
      this.host.forget(peer);
      return true;
    }
    this.shared.set(peer, true);
    if (verdict === 'twin') this.outbox.post({ to: peer, address, taken: true }, 0);
    return false;
  }

  /** This cannot prove a hello fresh, but it keeps a recording from using up our answers. */
  private isNewHello({ counter, to }: SealedFrame, salt: Uint8Array): boolean {
    const key = `${view(salt).toString('hex')} ${to} ${counter}`;
    const isNew = !this.unprovenHellos.get(key);
    this.unprovenHellos.set(key, true);
    return isNew;
  }

  private establish(
    peer: number,
    hello: MessageOf<'hello'>,
    parts: Omit<Session, 'heardAtMs'>,
  ): void {
    const otherProfile = this.compareProfile(peer, hello);
    const [{ capabilities }, heardAtMs] = [hello, this.context.clock.nowMs()];
    this.sessions.set(peer, { ...parts, otherProfile, capabilities, heardAtMs });
    this.outbox.withdrawChallenge(peer);
    this.mismatches.delete(peer);
  }

  private compareProfile(neighbor: number, hello: MessageOf<'hello'>): string | undefined {
    const profile = hello.profile === undefined ? undefined : PROFILE_NAMES.name(hello.profile);
    if (profile === this.context.profile) return undefined;
    if (profile && profile !== this.otherProfileOf(neighbor))
      this.context.events.emit({
        type: 'profileMismatch',
        neighbor,
        radio: this.host.name,
        profile,
      });
    return profile;
  }

  private answer(peer: number, to: RadioAddress, response: Uint8Array, trusted: boolean): void {
    if (!this.budgets.answers.take()) return this.drop('overBudget');
    const challenge = trusted ? undefined : this.challengeFor(peer).nonce;
    if (!this.outbox.post({ to: peer, address: to, response, challenge, isKeyHolder: true }, 0))
      this.drop('tableFull');
  }

  private sendHello(greetings: readonly Greeting[], toAll: boolean): void {
    const only = toAll ? undefined : greetings[0];
    const otherCounter = new Uint8Array(FULL_COUNTER_BYTES);
    view(otherCounter).writeUIntBE(
      this.sent[only ? 'broadcast' : 'unicast'],
      0,
      FULL_COUNTER_BYTES,
    );
    const body = [
      encodeMessage({
        type: 'hello',
        otherCounter,
        profile: PROFILE_NAMES.code(this.context.profile),
        capabilities: OWN_CAPABILITIES,
      }),
      ...greetings.map((greeting) => encodeMessage({ type: 'greeting', ...greeting })),
    ];
    this.host.sendHello(this.seal(body, only?.to, this.salt), only?.address);
  }

  private isMismatched(peer: number): boolean {
    return (this.mismatches.get(peer) ?? 0) >= (this.sessions.get(peer)?.heardAtMs ?? 0);
  }

  private noteMismatch(peer: number): void {
    if (this.mismatches.get(peer) === undefined) {
      if (!this.budgets.warnings.take()) return this.drop('wrongKey');
      this.context.events.emit({ type: 'keyMismatch', neighbor: peer, radio: this.host.name });
    }
    this.mismatches.set(peer, this.context.clock.nowMs());
    this.drop('wrongKey');
  }

  private dropShared(id: number): undefined {
    return this.drop(id === this.context.id ? 'ownId' : 'sharedId');
  }

  private drop(reason: DropReason): undefined {
    this.context.counters.drop(reason);
    return undefined;
  }
}

/** Moves the key that fits to the front, so that the next frame needs only one try. */
function unsealWithAny(
  keys: Uint8Array[],
  frame: SealedFrame,
  counter: number,
): Uint8Array | undefined {
  for (const key of keys) {
    const body = unseal(key, frame, counter);
    if (body && key !== keys[0]) keys.unshift(...keys.splice(keys.indexOf(key), 1));
    if (body) return body;
  }
  return undefined;
}

/** Whatever the peer sent before this answer may be a recording, so it all counts as seen. */
function windowsFrom(
  frame: SealedFrame,
  hello: MessageOf<'hello'>,
): Pick<Session, 'unicast' | 'broadcast'> {
  const other = view(hello.otherCounter).readUIntBE(0, FULL_COUNTER_BYTES);
  const isBroadcast = frame.to === undefined;
  return {
    unicast: new ReplayWindow(REPLAY_WINDOW_FRAMES, isBroadcast ? other : frame.counter),
    broadcast: new ReplayWindow(REPLAY_WINDOW_FRAMES, isBroadcast ? frame.counter : other),
  };
}

function windowOf(session: Session, { to }: SealedFrame): ReplayWindow {
  return to === undefined ? session.broadcast : session.unicast;
}
