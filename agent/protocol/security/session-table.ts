import { sameBytes } from '../../../codecs/bytes.js';
import type { Clock } from '../../../hal/clock.js';
import type { Context } from '../support/context.js';
import { Recent } from '../support/recent.js';
import { TokenBucket } from '../support/token-bucket.js';
import type { Hello } from './hello.js';
import type { SessionHost } from './host.js';
import { PeerClock } from './peer-clock.js';
import type { PeerKeys } from './peer-keys.js';
import { ReplayWindows } from './replay-windows.js';
import { BUDGETS, LIMITS, SESSION } from './tunables.js';

/** What a handshake has proven about one radio of one peer. It holds for one run of that peer. */
export interface Session {
  readonly keys: PeerKeys;
  readonly windows: ReplayWindows;
  readonly capabilities: number;
  /** The class of the peer's radio, packed. Release 0.1.0 tells none. */
  readonly linkClass: number | undefined;
  readonly clock: PeerClock;
  /** The peer's profile, if it is not ours. */
  readonly otherProfile: string | undefined;
  /** For the frames with a short tag that come from the address of the peer's link. */
  readonly failures: TokenBucket;
  heardAtMs: number;
}

/** A short tag is only as strong as the tries at it are few. */
export function failureBudget(clock: Clock): TokenBucket {
  const { perSecond, burst } = BUDGETS.failedShortTags;
  return new TokenBucket(clock, perSecond, burst);
}

/**
 * One radio's sessions. A session is live from its handshake until it has idled without a link, and
 * is then expired: it admits no frame, but its replay windows are kept for the next handshake.
 */
export class SessionTable {
  private readonly sessions: Recent<number, Session>;

  constructor(
    private readonly context: Pick<Context, 'clock' | 'events' | 'profile'>,
    private readonly host: Pick<SessionHost, 'name' | 'links'>,
  ) {
    this.sessions = new Recent(context.clock, LIMITS.sessions, Infinity);
  }

  /** A link keeps its session live, since beacons on a slow radio can be further apart than the limit. */
  live(peer: number): Session | undefined {
    const session = this.sessions.get(peer);
    if (!session || this.host.links.has(peer)) return session;
    return this.context.clock.nowMs() - session.heardAtMs < SESSION.idleMs ? session : undefined;
  }

  /** The peer's last session, whether it is live or expired. */
  latest(peer: number): Session | undefined {
    return this.sessions.get(peer);
  }

  /** Starts a session from a hello that has answered our challenge. */
  establish(peer: number, keys: PeerKeys, hello: Hello): void {
    const { clock, events, profile: ownProfile } = this.context;
    const earlier = this.sessions.get(peer);
    const isSameSalt = !!earlier && sameBytes(earlier.keys.salt, keys.salt);
    const windows = new ReplayWindows(hello.counters, isSameSalt ? earlier.windows : undefined);
    const otherProfile = hello.profile === ownProfile ? undefined : hello.profile;
    if (otherProfile && otherProfile !== earlier?.otherProfile) {
      const radio = this.host.name;
      events.emit({ type: 'profileMismatch', neighbor: peer, radio, profile: otherProfile });
    }
    const { capabilities, linkClass } = hello;
    const peerClock = new PeerClock();
    peerClock.note(hello.clockMs, clock.nowMs());
    this.sessions.set(peer, {
      keys,
      windows,
      capabilities,
      linkClass,
      clock: peerClock,
      otherProfile,
      failures: failureBudget(clock),
      heardAtMs: clock.nowMs(),
    });
  }

  /** The peer has answered a challenge within its live session, which becomes the last to be evicted. */
  renew(peer: number, session: Session): void {
    session.heardAtMs = this.context.clock.nowMs();
    this.sessions.set(peer, session);
  }

  delete(peer: number): void {
    this.sessions.delete(peer);
  }

  discardKeys(): void {
    for (const { keys } of this.sessions.values()) keys.discard();
  }
}
