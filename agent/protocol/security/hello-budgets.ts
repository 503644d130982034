import type { Clock } from '../../../hal/clock.js';
import { TokenBucket } from '../support/token-bucket.js';

const AIRTIME_SHARE = 0.05;
const MAX_PER_SECOND = 50;
const BURST = 64;
/** A call to all who are in reach costs as much as this many challenges. */
const CALL_PRICE = 25;
const WARNINGS = { perSecond: 0.2, burst: 32 };

/** What one radio may spend on handshakes. A stranger's noise cannot use up what key holders are owed. */
export class HelloBudgets {
  /** For whoever sends a frame that we cannot open. */
  readonly challenges: TokenBucket;
  /** Once those are gone, for nodes that are known to have the key. */
  readonly spareChallenges: TokenBucket;
  /** Likewise, for a hello to all, by which they can tell us from the noise that they may hear too. */
  readonly calls: TokenBucket;
  readonly answers: TokenBucket;
  /** For telling the operator of another node with a wrong key. Anyone can claim to be one. */
  readonly warnings: TokenBucket;

  constructor(clock: Clock, helloMs: number) {
    const perSecond = Math.min(MAX_PER_SECOND, (1000 * AIRTIME_SHARE) / helloMs);
    this.challenges = new TokenBucket(clock, perSecond, BURST);
    this.spareChallenges = new TokenBucket(clock, perSecond / 2, BURST / 2);
    this.calls = new TokenBucket(clock, perSecond / CALL_PRICE, 1);
    this.answers = new TokenBucket(clock, perSecond, BURST);
    this.warnings = new TokenBucket(clock, WARNINGS.perSecond, WARNINGS.burst);
  }
}
