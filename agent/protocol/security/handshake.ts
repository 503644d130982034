import { sameBytes, view } from '../../../codecs/bytes.js';
import type { SealedFrame } from '../../../codecs/mesh/frame.js';
import type { RadioAddress } from '../../../hal/radio.js';
import type { Context } from '../support/context.js';
import type { DropReason } from '../support/counters.js';
import { Recent } from '../support/recent.js';
import { HandshakeTable } from './handshake-table.js';
import { HelloBudgets } from './hello-budgets.js';
import { HelloOutbox } from './hello-outbox.js';
import type { AddressedGreeting, SendHello } from './hello-outbox.js';
import { readHello } from './hello.js';
import type { Hello } from './hello.js';
import type { Identity, SessionHost } from './host.js';
import { KeyMismatches } from './key-mismatches.js';
import { runOf } from './keyring.js';
import { PeerKeys } from './peer-keys.js';
import type { Session, SessionTable } from './session-table.js';
import { HANDSHAKE, LIMITS, longerMs, OUTBOX, summedMs } from './tunables.js';

/** The radio that a hello came from. */
interface Sender {
  readonly peer: number;
  readonly address: RadioAddress;
  readonly keys: PeerKeys;
  /** The live session under that id, if it is this very radio's. */
  readonly session: Session | undefined;
}

/**
 * Runs one radio's handshakes, through the states in handshake-state.ts. Freshness needs neither a
 * wall clock nor a disk: we believe a peer's salt, counters and capabilities only when they come
 * with the answer to a random challenge of ours, as in RFC 8967.
 */
export class Handshake {
  readonly keyMismatches: KeyMismatches;
  private readonly states: HandshakeTable;
  /** Holders of the key whose hellos we have lately heard. */
  private readonly crowd: Recent<number, true>;
  private readonly unprovenHellos: Recent<string, true>;
  /** Ids under which a second radio sends: another node's, or another of the same node's. */
  private readonly sharedIds: Recent<number, true>;
  private readonly recheckMs: number;
  private readonly budgets: HelloBudgets;
  private readonly outbox: HelloOutbox;

  constructor(
    private readonly context: Context,
    private readonly identity: Identity,
    private readonly host: SessionHost,
    private readonly sessions: SessionTable,
    private readonly sendHello: SendHello,
  ) {
    const [{ clock }, { helloMs }] = [context, this];
    const crowdMemoryMs = longerMs(HANDSHAKE.crowdMemory, helloMs);
    const { baseMs, crowdMemories } = HANDSHAKE.challengeLifetime;
    this.keyMismatches = new KeyMismatches(context, host, sessions);
    this.states = new HandshakeTable(context, baseMs + crowdMemories * crowdMemoryMs);
    this.crowd = new Recent(clock, LIMITS.handshakes, crowdMemoryMs);
    this.unprovenHellos = new Recent(clock, LIMITS.unprovenHellos, Infinity);
    this.recheckMs = longerMs(HANDSHAKE.recheck, helloMs);
    this.sharedIds = new Recent(clock, LIMITS.handshakes, this.recheckMs);
    this.budgets = new HelloBudgets(clock, helloMs);
    // In a dense crowd few pairs shake hands, and each of those is needed.
    const rivals = (): number => (host.crowd.isDense ? 0 : this.crowd.keys().length);
    this.outbox = new HelloOutbox(clock, host, rivals, sendHello);
  }

  /** Drops a frame that no session vouches for, and challenges its sender if that is due. */
  refuse(peer: number, address: RadioAddress, reason: DropReason, isInPassing = false): void {
    const isOwnId = peer === this.context.id;
    const isShutOut = !!this.sharedIds.get(peer) && this.identity.duplicateIds.isHeld(peer);
    // One who addresses us, or whom we know, wants a link. A stranger's broadcast says nothing of that.
    const isStranger = isInPassing && !isOwnId && !this.sessions.live(peer);
    const isDue = !isShutOut && this.states.isDue(peer);
    if (isDue && (!isStranger || this.host.crowd.welcomes(peer)))
      this.challenge(peer, address, isStranger && !this.host.crowd.isDense);
    this.drop(isOwnId ? 'ownId' : isShutOut ? 'sharedId' : reason);
  }

  /** Challenges a node whose address we may not know. */
  call(peer: number): void {
    if (this.budgets.takeChallenge(true))
      this.sendHello([{ to: peer, address: '', challenge: this.ask(peer) }], true);
  }

  /** Takes a salted frame, and acts on it if it is an authentic hello that we have not seen. */
  receive(frame: SealedFrame, salt: Uint8Array, address: RadioAddress): void {
    const [peer, { keyring }] = [frame.from, this.identity];
    if (peer === this.context.id && keyring.isOurs(salt)) return this.drop('ownId');
    const isExpected = this.isKeyHolder(peer) || this.states.stateOf(peer).name !== 'idle';
    if (!this.budgets.takeOpening(isExpected)) return this.drop('overBudget');
    const live = this.sessions.live(peer);
    const session = live && sameBytes(live.keys.salt, salt) ? live : undefined;
    // The salt is copied so that a session does not keep the radio's whole buffer alive.
    const keys = session?.keys ?? new PeerKeys(keyring, peer, Uint8Array.from(salt));
    const body = keys.unseal(frame, frame.counter);
    if (!body) return this.refuseWrongKey(frame);
    const hello = readHello(frame, body, this.context.id);
    if (!hello) return this.drop('malformedMessage');
    const isNew = session
      ? session.windows.of(frame).accept(frame.counter)
      : this.isNewUnproven(frame, salt, hello);
    if (!isNew) return this.drop('replayed');
    this.context.tap?.({ radio: this.host.name, isOutgoing: false, header: frame, body: [body] });
    session?.clock.note(hello.clockMs, this.context.clock.nowMs());
    this.crowd.set(peer, true);
    this.advance({ peer, address, keys, session }, hello);
  }

  private get helloMs(): number {
    return this.host.unicastMs(OUTBOX.helloBytes);
  }

  private isKeyHolder(peer: number): boolean {
    return !!(this.crowd.get(peer) ?? this.sessions.latest(peer));
  }

  private advance(sender: Sender, hello: Hello): void {
    const { peer, address, keys, session } = sender;
    const { challenge, response, taken } = hello.greeting;
    if (session && taken) this.identity.duplicateIds.found(this.context.id, this.recheckMs);
    const proof = this.states.takeResponse(peer, {
      nonce: response,
      salt: keys.salt,
      isFromLiveSession: !!session,
    });
    switch (proof.of) {
      case 'nothing':
        if (challenge) this.answer(sender, challenge, !!session);
        else if (!session) this.refuse(peer, address, 'unverified', !response);
        return;
      case 'sameSession':
        if (session) this.sessions.renew(peer, session);
        return this.complete(sender, challenge);
      case 'newSession':
        if (this.admit(sender, proof.askedAtMs)) {
          this.sessions.establish(peer, keys, hello);
          this.complete(sender, challenge);
        } else if (challenge) this.answer(sender, challenge, true);
    }
  }

  /** Decides whether a radio that has proven itself becomes the one that we know by its id. */
  private admit({ peer, address, keys }: Sender, askedAtMs: number): boolean {
    const [run, known] = [runOf(keys.salt), this.sessions.latest(peer)];
    this.outbox.withdrawChallenge(peer);
    const verdict = this.identity.duplicateIds.judge(peer, run, askedAtMs, this.recheckMs);
    if (verdict === 'outdated') {
      this.refuse(peer, address, 'unverified');
      return false;
    }
    const isSecondRadio =
      !!known && runOf(known.keys.salt) === run && this.host.links.get(peer)?.isUp;
    if (verdict === 'admitted' && !isSecondRadio) {
      this.host.forget(peer);
      return true;
    }
    this.sharedIds.set(peer, true);
    if (verdict === 'duplicate') this.post({ to: peer, address, taken: true });
    return false;
  }

  /** The host is told last, so that it finds the session and its capabilities in place. */
  private complete(sender: Sender, challenge: Uint8Array | undefined): void {
    this.outbox.withdrawChallenge(sender.peer);
    this.keyMismatches.clear(sender.peer);
    if (challenge) this.answer(sender, challenge, true);
    this.host.verified(sender.peer, sender.address);
  }

  private challenge(peer: number, address: RadioAddress, isCasual: boolean): void {
    const isKeyHolder = this.isKeyHolder(peer);
    if (!this.budgets.takeChallenge(isKeyHolder)) {
      if (!isKeyHolder && this.budgets.takeCall()) this.sendHello([], true);
      return;
    }
    const crowdMs = (this.host.crowd.size * this.helloMs) / OUTBOX.crowdAirtimeShare;
    const withinMs =
      this.context.random.fraction() * Math.max(crowdMs, summedMs(HANDSHAKE.jitter, this.helloMs));
    // A full outbox is not counted here, because the frame that drew the challenge is.
    this.outbox.post(
      { to: peer, address, challenge: this.ask(peer), isKeyHolder, isCasual },
      withinMs,
    );
    // It may be a radio of our own, which will never answer.
    if (peer === this.context.id) this.sharedIds.set(peer, true);
  }

  /** A sender that is not proven gets our challenge in the same frame, so three frames verify both. */
  private answer({ peer, address }: Sender, response: Uint8Array, isProven: boolean): void {
    if (!this.budgets.takeAnswer()) return this.drop('overBudget');
    const challenge = isProven ? undefined : this.ask(peer);
    this.post({ to: peer, address, response, challenge, isKeyHolder: true });
  }

  private ask(peer: number): Uint8Array {
    const pacingMs = HANDSHAKE.retryOutboxGaps * this.outbox.gapMs;
    const retryMs = summedMs(HANDSHAKE.retry, this.helloMs) + pacingMs;
    return this.states.ask(peer, this.sessions.live(peer)?.keys.salt, retryMs);
  }

  private post(greeting: AddressedGreeting): void {
    if (!this.outbox.post(greeting, 0)) this.drop('tableFull');
  }

  /** This cannot prove a hello fresh, but it keeps a recording from using up our answers. */
  private isNewUnproven({ counter, to }: SealedFrame, salt: Uint8Array, hello: Hello): boolean {
    if (!hello.greeting.challenge && !hello.greeting.response) return true;
    const name = `${view(salt).toString('hex')} ${to} ${counter}`;
    const isNew = !this.unprovenHellos.get(name);
    this.unprovenHellos.set(name, true);
    return isNew;
  }

  /** Noise can pass for a broadcast, so one is reported only from a node that we have challenged. */
  private refuseWrongKey({ from, to }: SealedFrame): void {
    if (to !== undefined || this.states.stateOf(from).name !== 'idle')
      this.keyMismatches.note(from);
    this.drop('wrongKey');
  }

  private drop(reason: DropReason): void {
    this.context.counters.drop(reason);
  }
}
