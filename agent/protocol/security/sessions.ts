import type { SealedFrame } from '../../../codecs/mesh/frame.js';
import { packLinkClass } from '../../../codecs/mesh/link-class.js';
import { seal } from '../../../codecs/mesh/seal.js';
import { MODULUS_32, unwrap } from '../../../codecs/sequence.js';
import { allocate, scratchAllocator } from '../../../codecs/slabs.js';
import type { RadioAddress } from '../../../hal/radio.js';
import type { Context } from '../support/context.js';
import type { DropReason } from '../support/counters.js';
import type { TokenBucket } from '../support/token-bucket.js';
import { hasCapability, NO_CAPABILITIES, ownCapabilities } from './capabilities.js';
import type { Capability } from './capabilities.js';
import { Handshake } from './handshake.js';
import type { AddressedGreeting } from './hello-outbox.js';
import { writeHello } from './hello.js';
import type { Identity, SessionHost } from './host.js';
import type { Keyring } from './keyring.js';
import type { FrameCounters } from './replay-windows.js';
import { failureBudget, SessionTable } from './session-table.js';
import type { Session } from './session-table.js';

export type { Identity, SessionHost } from './host.js';

const scratch = scratchAllocator();

/** Seals one radio's frames, and admits only those that are authentic and fresh. */
export class Sessions {
  readonly keyring: Keyring;
  private key: Uint8Array;
  private readonly sent: FrameCounters = { unicast: 0, broadcast: 0 };
  private readonly table: SessionTable;
  private readonly handshake: Handshake;
  /** A forger that does not send from a neighbour's own address cannot use up that neighbour's budget. */
  private readonly strayFailures: TokenBucket;

  constructor(
    private readonly context: Context,
    identity: Identity,
    private readonly host: SessionHost,
  ) {
    const { keyring, duplicateIds } = identity;
    this.keyring = keyring;
    this.key = keyring.sealingKey(context.id);
    this.strayFailures = failureBudget(context.clock);
    this.table = new SessionTable(context, host);
    this.handshake = new Handshake(context, identity, host, this.table, (greetings, toAll) =>
      this.sendHello(greetings, toAll),
    );
    keyring.changed.on(() => {
      this.key = keyring.sealingKey(context.id);
      this.table.discardKeys();
    });
    duplicateIds.displaced.on((peer) => {
      this.table.delete(peer);
      host.forget(peer);
    });
  }

  /** Nodes whose recent handshakes none of our keys opened, and that have not been read since. */
  get keyMismatches(): number[] {
    return this.handshake.keyMismatches.peers;
  }

  otherProfileOf(peer: number): string | undefined {
    return this.table.latest(peer)?.otherProfile;
  }

  /**
   * Whether the peer announced this in its handshake, and false without a session. The answer is in
   * place before the host hears of the peer, and the host is told to forget a peer that restarts.
   */
  supports(peer: number, capability: Capability): boolean {
    return hasCapability(this.table.live(peer)?.capabilities ?? NO_CAPABILITIES, capability);
  }

  /** Whether the unicasts between us and the peer have the full tag, which both ends then demand. */
  hasFullTags(peer: number): boolean {
    return this.host.affordsFullTags && this.supports(peer, 'fullTags');
  }

  /** What else the peer has told of itself in its handshake. */
  describe(peer: number): Pick<Session, 'linkClass' | 'clock'> | undefined {
    return this.table.live(peer);
  }

  call(peer: number): void {
    this.handshake.call(peer);
  }

  seal(body: readonly Uint8Array[], to: number | undefined, salt?: Uint8Array): Uint8Array {
    const counter = to === undefined ? ++this.sent.broadcast : ++this.sent.unicast;
    // A hello must be readable by any release, as must a broadcast from a node that knows nobody.
    const hasFullTag = !salt && (to === undefined ? this.allHaveFullTags : this.hasFullTags(to));
    const from = this.context.id;
    this.context.tap?.({
      radio: this.host.name,
      isOutgoing: true,
      header: { from, to, counter },
      body,
    });
    const header = { from, to, counter, salt, encrypted: this.host.encrypt, hasFullTag };
    return seal(this.key, header, body, this.host.radio.sharesNoBytes ? scratch : allocate);
  }

  /** The body, if the frame is authentic, fresh and meant for the layers above. */
  open(frame: SealedFrame, address: RadioAddress): Uint8Array | undefined {
    if (frame.salt) {
      this.handshake.receive(frame, frame.salt, address);
      return undefined;
    }
    const session = this.table.live(frame.from);
    if (!session) return this.refuse(frame, address, 'unverified');
    const window = session.windows.of(frame);
    const counter = unwrap(frame.counter, window.highest, MODULUS_32);
    const body = this.unseal(frame, counter, session, address);
    // A peer that has restarted looks just like a forger, until it answers.
    if (typeof body === 'string') return this.refuse(frame, address, body);
    if (!window.accept(counter)) {
      this.context.counters.drop('replayed');
      return undefined;
    }
    session.heardAtMs = this.context.clock.nowMs();
    return body;
  }

  private get allHaveFullTags(): boolean {
    const { links } = this.host;
    for (const peer of links.keys()) if (!this.hasFullTags(peer)) return false;
    return links.size > 0;
  }

  /** A peer that has full tags still broadcasts with short ones while any of its neighbours lacks them. */
  private unseal(
    frame: SealedFrame,
    counter: number,
    { keys, capabilities, failures: own }: Session,
    address: RadioAddress,
  ): Uint8Array | 'forged' | 'overBudget' {
    const { affordsFullTags, links } = this.host;
    if (affordsFullTags && hasCapability(capabilities, 'fullTags')) {
      const body = keys.unseal(frame, counter, true);
      if (body || frame.to !== undefined) return body ?? 'forged';
    }
    const failures = links.get(frame.from)?.address === address ? own : this.strayFailures;
    if (failures.available < 1) return 'overBudget';
    const body = keys.unseal(frame, counter);
    if (!body) failures.take();
    return body ?? 'forged';
  }

  private refuse({ from, to }: SealedFrame, address: RadioAddress, reason: DropReason): undefined {
    this.handshake.refuse(from, address, reason, to === undefined);
    return undefined;
  }

  private sendHello(greetings: readonly AddressedGreeting[], toAll: boolean): void {
    const only = toAll ? undefined : greetings[0];
    const otherCounter = this.sent[only ? 'broadcast' : 'unicast'];
    const radio = {
      linkClass: packLinkClass(this.host.class),
      capabilities: ownCapabilities(this.host.affordsFullTags),
    };
    const body = writeHello(this.context, radio, otherCounter, greetings);
    this.host.sendFrame(this.seal(body, only?.to, this.keyring.salt), only?.address);
  }
}
