import type { Clock } from '../../../hal/clock.js';
import { Alarm } from '../support/alarm.js';
import { clamp } from '../support/numbers.js';
import type { LinkQuality } from './link-quality.js';
import type { Patience } from './patience.js';

/** The accepted chance that plain loss looks like a dead neighbour. */
const FALSE_ALARM_CHANCE = 1e-4;
const MIN_MISSES = 3;
const MAX_MISSES = 16;
/** A neighbour that is heard but does not answer is more likely congested than deaf. */
const CONGESTION_FACTOR = 4;
/** Ever further apart, these last for the 3 s that packets wait. A beacon might come too late for them. */
const PROBES_AFTER_ALARM = 13;
/** A link that is heard but down may work one way only, for ever. */
const PROBES_WHILE_DOWN = 2;
/** With less loss than this, a silence is not a run of lost frames. */
const CLEAN_LOSS = 0.1;
const BACKOFF = 1.5;
const MIN_WAIT_MS = 8;
/** A MAC tries so long with each probe of a dead node that in a row they would make the living seem silent. */
const LEISURELY_WAIT_MS = 80;

export interface Watched {
  readonly isUp: boolean;
  readonly isMarginal: boolean;
  readonly heardAtMs: number;
  readonly quality: LinkQuality;
  answerTimeoutMs(): number;
  loss(): number;
  /** False if it may not send one now, in which case the neighbour is not to blame. */
  probe(): boolean;
  doubted(): void;
  silent(): void;
}

/**
 * Decides that a neighbour has stopped answering. It counts unanswered probes and not only time: a
 * pause of our own process, however long, is then just one miss.
 */
export class Watchdog {
  private readonly alarm: Alarm;
  private misses = 0;
  private wasAsked = true;
  private leastWaitMs = MIN_WAIT_MS;
  private missesSinceAlarm?: number;
  private waitingSinceMs?: number;

  constructor(
    private readonly clock: Clock,
    private readonly patience: Patience,
    private readonly link: Watched,
  ) {
    this.alarm = new Alarm(clock, () => this.miss());
  }

  private get isWaiting(): boolean {
    return this.waitingSinceMs !== undefined;
  }

  /** It has been asked, and has let at least one wait go by. */
  get isOverdue(): boolean {
    return this.misses > 0;
  }

  /** We have sent something that the neighbour must answer. Unless that is urgent, probes are sparse. */
  expectAnswer(isUrgent = true): void {
    const leastWaitMs = isUrgent ? MIN_WAIT_MS : LEISURELY_WAIT_MS;
    if (this.isWaiting && leastWaitMs >= this.leastWaitMs) return;
    this.leastWaitMs = leastWaitMs;
    this.waitingSinceMs ??= this.clock.nowMs();
    this.alarm.set(Math.max(leastWaitMs, this.link.answerTimeoutMs()));
  }

  /** Finds out whether the neighbour hears us. */
  ask(isUrgent = true): void {
    const { isWaiting } = this;
    this.expectAnswer(isUrgent);
    if (!isWaiting) this.wasAsked = this.link.probe();
  }

  /** Nothing is due now, but ask again later. */
  checkAfter(delayMs: number): void {
    if (!this.isWaiting) this.alarm.within(delayMs);
  }

  answered(): void {
    if (this.misses >= MIN_MISSES - 1 && this.waitingSinceMs !== undefined)
      this.noteStall(this.waitingSinceMs);
    this.stop();
  }

  stop(): void {
    this.misses = 0;
    this.wasAsked = true;
    this.missesSinceAlarm = this.waitingSinceMs = undefined;
    this.alarm.clear();
  }

  private noteStall(sinceMs: number): void {
    const { quality, isMarginal } = this.link;
    const nowMs = this.clock.nowMs();
    const isClean = !isMarginal && !quality.isUntried && quality.trafficLoss(nowMs) < CLEAN_LOSS;
    if (this.patience.noteStall(nowMs - sinceMs, isClean)) quality.forgiveStall(nowMs);
  }

  private miss(): void {
    if (this.waitingSinceMs === undefined) return this.ask();
    if (this.wasAsked && ++this.misses === 1) this.link.doubted();
    if (this.missesSinceAlarm !== undefined) this.missesSinceAlarm++;
    else if (this.hasWaitedEnough(this.waitingSinceMs)) this.missesSinceAlarm = 0;
    if (this.hasProbedEnough()) return this.stop();

    // The first wait has allowed for the link's jitter, so the later ones need not do so again.
    const waitMs = Math.max(
      this.leastWaitMs,
      this.link.answerTimeoutMs() / (this.link.isUp ? 2 : 1),
    );
    // Probing goes on for a while after the alarm, so that a false one ends quickly.
    // A MAC tries hard with each probe, so many in a row would hold up all the node's other frames.
    const patientMs = waitMs * Math.max(1, this.misses / MIN_MISSES / 2);
    this.alarm.set(
      this.missesSinceAlarm === undefined ? patientMs : waitMs * BACKOFF ** this.missesSinceAlarm,
    );
    this.wasAsked = this.link.probe();
    if (this.missesSinceAlarm === 0) this.link.silent();
  }

  private hasProbedEnough(): boolean {
    const afterAlarm = this.link.isMarginal ? PROBES_WHILE_DOWN : PROBES_AFTER_ALARM;
    if (this.missesSinceAlarm !== undefined) return this.missesSinceAlarm >= afterAlarm;
    return !this.link.isUp && this.misses >= PROBES_WHILE_DOWN;
  }

  private hasWaitedEnough(sinceMs: number): boolean {
    const nowMs = this.clock.nowMs();
    const byLoss = Math.log(FALSE_ALARM_CHANCE) / Math.log(clamp(this.link.loss(), 1e-3, 0.9));
    const needed = clamp(
      Math.ceil(byLoss),
      MIN_MISSES,
      this.link.isMarginal ? MIN_MISSES + 1 : MAX_MISSES,
    );
    const stillHeard = nowMs - this.link.heardAtMs < (nowMs - sinceMs) / 2;
    return (
      this.misses >= needed * (stillHeard ? CONGESTION_FACTOR : 1) &&
      nowMs - sinceMs >= this.patience.silenceMs
    );
  }
}
