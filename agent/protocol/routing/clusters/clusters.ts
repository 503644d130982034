import { Alarm } from '../../support/alarm.js';
import { Signal } from '../../support/signal.js';
import { candidatesAmong } from './election.js';
import type { Candidate, ClusterRole, Election, ElectionRule, Voter } from './election.js';

/** Gathers the changes that come together into one decision. */
const SETTLE_MS = 20;

/**
 * This node's cluster, by the profile's election. Announcements are state in the beacons and not
 * messages of their own, so a lost one is made good by the next.
 */
export class Clusters {
  head: number;
  readonly changed = new Signal();
  private readonly election: Election;

  constructor(
    private readonly voter: Voter,
    Rule: ElectionRule,
  ) {
    const { context, neighbors } = voter;
    this.head = context.id;
    this.election = new Rule(voter);
    const alarm = new Alarm(context.clock, () => this.reconsider());
    neighbors.changed.on(() => alarm.within(SETTLE_MS));
    if (this.election.readsAllBeacons) neighbors.heard.on(() => alarm.within(SETTLE_MS));
  }

  get weight(): number {
    return this.election.weight(this.head);
  }

  get role(): ClusterRole {
    return this.election.role(this.head);
  }

  /** The members that this head admits, where their number is limited. */
  get star(): readonly number[] {
    return this.election.star ?? [];
  }

  /** The neighbours that are staying, heaviest first. */
  get candidates(): Candidate[] {
    return candidatesAmong(this.voter.neighbors.near);
  }

  /** The neighbours whose head this node is, heaviest first. */
  get members(): number[] {
    return this.candidates.filter(({ head }) => head === this.voter.context.id).map(({ id }) => id);
  }

  private reconsider(): void {
    const [formerHead, formerStar] = [this.head, this.star.join()];
    const head = (this.head = this.election.choose(formerHead));
    if (head !== formerHead) this.voter.context.events.emit({ type: 'cluster', head });
    if (head !== formerHead || this.star.join() !== formerStar) this.changed.emit();
  }
}
