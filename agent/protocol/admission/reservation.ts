import { CAUSES, CONSTRAINTS, STEPS } from '../../../codecs/mesh/messages.js';
import type { Cause, Constraint, MessageOf, StepName } from '../../../codecs/mesh/messages.js';
import type { Context } from '../context.js';
import type { FlowTable } from '../forwarding/flow-table.js';
import { compareVersions, sourceOf } from '../forwarding/flow.js';
import type { Flow, Leg, PathVersion } from '../forwarding/flow.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { Link } from '../link/link.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { Signal } from '../support/signal.js';
import { hopDelayUs } from './admission.js';
import type { Admission } from './admission.js';

const MAX_HOLD_MS = 600_000;
const MAX_U32 = 0xffffffff;

type Hold = MessageOf<'hold'>;
type Commit = MessageOf<'commit'>;

export interface Refusal {
  readonly constraint: Constraint;
  readonly at: number;
}

/** This node's wish to move a flow. */
export interface Proposal {
  /** From this node to the destination. */
  readonly path: readonly number[];
  readonly minRateBps: number;
  readonly timeoutMs: number;
  readonly cause: Cause;
  readonly step: StepName;
  readonly sinceMs: number;
  /** With no refusal, nobody answered. Success shows as `FlowTable.installed`. */
  failed(refusal?: Refusal): void;
}

/**
 * The one procedure that sets up every path, new or repaired. A `hold` travels from the path's
 * author to the destination and sets airtime aside. The `commit` comes back, switching each node
 * over, and goes on to the source. `refresh` keeps an idle path, and `release` ends it.
 */
export class Reservation {
  /** What this node has set aside may have changed. */
  readonly changed = new Signal();
  /** Our own proposals, by the hold that each has made here. */
  private readonly proposals = new WeakMap<Leg, Proposal>();

  constructor(
    private readonly context: Context,
    links: LinkLayer,
    private readonly neighbors: NeighborTable,
    private readonly flows: FlowTable,
    private readonly admission: Admission,
  ) {
    links.on('hold', (hold, link) => this.onHold(hold, link.peer));
    links.on('commit', (commit, link) => this.onCommit(commit, link.peer));
    links.on('refusal', (refusal) => this.onRefusal(refusal));
    links.on('release', (release) => this.onRelease(release));
    links.on('refresh', ({ label }, link) => this.onRefresh(label, link));
    links.changed.on((link) => link.isUp || this.refuseHoldsOn(link));
  }

  propose(flow: Flow, proposal: Proposal): void {
    const { label, epoch, port, route, demand } = flow;
    const wanted = demand ?? route;
    const rateBps = wanted?.rateBps || undefined;
    const hold: Hold = {
      type: 'hold',
      label,
      epoch,
      port,
      revision: ++flow.newestRevision,
      author: this.context.id,
      path: [...(route?.path.slice(0, route.index) ?? []), ...proposal.path],
      holdMs: Math.min(MAX_HOLD_MS, Math.ceil(proposal.timeoutMs)),
      delayUs: route?.upstreamUs ?? 0,
      rateBps,
      minRateBps: rateBps && proposal.minRateBps,
      maxDelayMs: wanted?.maxDelayMs,
      ...(route && flow.isReserved && { replaces: [...route.path], replacesBps: route.rateBps }),
    };
    const verdict = this.admission.judge(flow, hold);
    if (typeof verdict === 'string') {
      return proposal.failed({ constraint: verdict, at: this.context.id });
    }
    this.proposals.set(verdict, proposal);
    this.keep(flow, verdict, hold);
  }

  /** Keeps an idle path alive. */
  refresh(flow: Flow): void {
    flow.usedAtMs = this.context.clock.nowMs();
    if (flow.next) this.neighbors.send(flow.next, { type: 'refresh', label: flow.label });
  }

  /** Frees the path from here to the destination. */
  release(flow: Flow): void {
    const version = { revision: ++flow.newestRevision, author: this.context.id };
    this.onRelease({ type: 'release', label: flow.label, ...version });
  }

  /** Frees what this node alone has reserved. */
  releaseHere(flow: Flow): void {
    flow.attempt?.cancel();
    flow.released = true;
    this.changed.emit();
  }

  private onHold(hold: Hold, from: number): void {
    const index = hold.path.indexOf(this.context.id);
    if (hold.path[index - 1] !== from || hold.path[0] !== sourceOf(hold.label)) {
      return this.context.counters.drop('malformedMessage');
    }
    const flow = this.flowFor(hold);
    const verdict = flow ? this.admission.judge(flow, hold) : 'tableFull';
    if (typeof verdict === 'string') {
      this.neighbors.send(from, this.refusalOf(hold.label, hold, verdict, flow?.newestRevision));
    } else if (flow) {
      this.keep(flow, verdict, hold);
    }
  }

  private flowFor({ label, epoch, port, path }: Hold): Flow | undefined {
    const destination = path.at(-1) ?? 0;
    const known = this.flows.get(label);
    if (known?.epoch === epoch && known.destination === destination) return known;
    if (known) this.flows.remove(known);
    return this.flows.add({ label, epoch, port, destination });
  }

  /** Sets the leg aside and passes the hold on, or at the destination commits it. */
  private keep(flow: Flow, leg: Leg, hold: Hold): void {
    const { label, revision, author, path, delayUs } = hold;
    flow.newestRevision = Math.max(flow.newestRevision, revision);
    if (flow.hold)
      this.fail(flow, flow.hold, this.refusalOf(label, flow.hold, 'superseded', revision));
    if (!leg.link) {
      const { rateBps } = leg;
      return this.install(flow, leg, {
        type: 'commit',
        label,
        revision,
        author,
        path,
        delayUs,
        rateBps,
      });
    }
    flow.hold = leg;
    this.context.clock.after(Math.min(MAX_HOLD_MS, hold.holdMs), () => {
      if (flow.hold === leg) this.fail(flow, leg);
    });
    this.neighbors.send(leg.link.peer, {
      ...hold,
      rateBps: leg.rateBps || undefined,
      delayUs: Math.min(MAX_U32, delayUs + hopDelayUs(leg.link)),
    });
  }

  private onCommit(commit: Commit, from: number): void {
    const flow = this.flows.get(commit.label);
    const held = flow?.hold && compareVersions(flow.hold, commit) === 0 ? flow.hold : undefined;
    // Upstream of the author nothing was held: the same leg just becomes part of a newer path.
    const leg = held ?? flow?.liveRoute;
    const index = commit.path.indexOf(this.context.id);
    const fits = leg?.link?.peer === from && index >= 0 && commit.path[index + 1] === from;
    const isNews = !flow?.route || compareVersions(commit, flow.route) > 0;
    if (!flow || !fits || !isNews || (index === 0) !== (leg.index === 0)) {
      return this.context.counters.drop('staleMessage');
    }
    if (held) flow.hold = undefined;
    this.install(flow, { ...leg, index }, { ...commit, ...(held && this.storyOf(held)) });
  }

  private storyOf(held: Leg): Partial<Commit> {
    const proposal = this.proposals.get(held);
    if (!proposal) return {};
    if (proposal.cause !== 'opened') this.context.counters.routeChanges++;
    return {
      cause: CAUSES.code(proposal.cause),
      step: STEPS.code(proposal.step),
      tookMs: Math.min(MAX_U32, Math.round(this.context.clock.nowMs() - proposal.sinceMs)),
    };
  }

  private install(flow: Flow, leg: Leg, commit: Commit): void {
    const { label, revision, author, path, delayUs, cause = 0, step = 0, tookMs = 0 } = commit;
    const rateBps = Math.min(leg.rateBps, commit.rateBps);
    const installedAtMs = this.context.clock.nowMs();
    const formerNext = flow.liveRoute?.link?.peer;
    flow.attempt?.cancel();
    flow.route = { ...leg, revision, author, path, rateBps, delayUs, installedAtMs };
    flow.newestRevision = Math.max(flow.newestRevision, revision);
    flow.released = false;
    flow.usedAtMs = installedAtMs;

    if (flow.previous) this.neighbors.send(flow.previous, { ...commit, rateBps });
    if (formerNext && formerNext !== flow.next) {
      this.neighbors.send(formerNext, { type: 'release', label, revision, author });
    }
    this.changed.emit();
    this.flows.installed.emit(flow, { cause: CAUSES.name(cause), step: STEPS.name(step), tookMs });
  }

  private onRefusal(refusal: MessageOf<'refusal'>): void {
    const flow = this.flows.get(refusal.label);
    if (!flow?.hold || compareVersions(flow.hold, refusal) !== 0) {
      return this.context.counters.drop('staleMessage');
    }
    flow.newestRevision = Math.max(flow.newestRevision, refusal.newest ?? 0);
    this.fail(flow, flow.hold, refusal);
  }

  private refuseHoldsOn(link: Link): void {
    for (const flow of this.flows.all) {
      const { hold } = flow;
      if (hold?.link === link) this.fail(flow, hold, this.refusalOf(flow.label, hold, 'link'));
    }
  }

  private refusalOf(
    label: number,
    { revision, author }: PathVersion,
    constraint: Constraint,
    newest?: number,
  ): MessageOf<'refusal'> {
    const code = CONSTRAINTS.code(constraint);
    return {
      type: 'refusal',
      label,
      revision,
      author,
      constraint: code,
      at: this.context.id,
      newest,
    };
  }

  /** Gives up a hold, and sends the refusal, if there is one, on toward its author. */
  private fail(flow: Flow, hold: Leg, refusal?: MessageOf<'refusal'>): void {
    flow.hold = undefined;
    this.changed.emit();
    const proposal = this.proposals.get(hold);
    if (proposal) {
      proposal.failed(
        refusal && { constraint: CONSTRAINTS.name(refusal.constraint), at: refusal.at },
      );
    } else if (refusal) {
      this.neighbors.send(hold.path[hold.index - 1], refusal);
    }
  }

  private onRelease(release: MessageOf<'release'>): void {
    const flow = this.flows.get(release.label);
    if (!flow?.liveRoute || compareVersions(flow.liveRoute, release) >= 0) return;
    // Only the source may end the flow at the source or at the destination.
    const isEnd = flow.previous === undefined || flow.next === undefined;
    if (isEnd && (release.author !== flow.source || flow.demand)) return;
    this.releaseHere(flow);
    if (flow.next) this.neighbors.send(flow.next, release);
  }

  private onRefresh(label: number, from: Link): void {
    const flow = this.flows.get(label);
    if (flow?.liveRoute && flow.previous === from.peer) this.refresh(flow);
    else from.send({ type: 'unexpected', label });
  }
}
