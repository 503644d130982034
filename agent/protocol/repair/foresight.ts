import type { Admission } from '../admission/admission.js';
import type { FlowTable } from '../forwarding/flow-table.js';
import type { Flow, Route } from '../forwarding/flow.js';
import type { Link } from '../link/link.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { HOP_COST, marginDb, WEAK_MARGIN_DB } from '../neighbors/outlook.js';
import { Attempt } from './attempt.js';
import type { AttemptTools, Plan } from './attempt.js';
import type { Fault, Notices } from './notices.js';

const FIRST_RETRY_HOP_TIMES = 32;
const MAX_DOUBLINGS = 6;
/** A path must have stood this long, and a link have been up, before we move for a mere gain. */
const SETTLED_MS = 5000;
const MAX_SHORTCUT_LOSS = 0.05;
const WORTHWHILE_RATE_GAIN = 1.1;

type Wish = Omit<Plan, 'sinceMs' | 'failed'>;

/** When a kind of move may next be tried for a flow. */
class Backoff {
  private readonly states = new WeakMap<Flow, { failures: number; untilMs: number }>();

  allows(flow: Flow, nowMs: number): boolean {
    return nowMs >= (this.states.get(flow)?.untilMs ?? 0);
  }

  fail(flow: Flow, nowMs: number, firstWaitMs: number): void {
    const failures = this.states.get(flow)?.failures ?? 0;
    const untilMs = nowMs + firstWaitMs * 2 ** Math.min(failures, MAX_DOUBLINGS);
    this.states.set(flow, { failures: failures + 1, untilMs });
  }

  reset(flow: Flow): void {
    this.states.delete(flow);
  }
}

/** Moves flows that still work: off a link that is about to break (TDR), or onto a better path. */
export class Foresight {
  private readonly escapes = new Backoff();
  private readonly gains = new Backoff();

  constructor(
    private readonly tools: AttemptTools,
    private readonly escapeSteps: Plan['steps'],
    private readonly neighbors: NeighborTable,
    flows: FlowTable,
    private readonly admission: Admission,
    private readonly notices: Notices,
  ) {
    flows.tick.on((flow) => this.review(flow));
    flows.installed.on((flow) => [this.escapes, this.gains].forEach((kind) => kind.reset(flow)));
    notices.failing.on((flow, fault) => this.isFree(flow) && this.escape(flow, fault));
  }

  review(flow: Flow): void {
    const { route } = flow;
    const neighbor = route?.link && this.neighbors.get(route.link.peer);
    if (!route?.link || !neighbor || !this.isFree(flow)) return;
    const cause = neighbor.trouble(route.link);
    if (cause === 'shutdown' && neighbor.id === flow.destination) return;
    const link = [this.tools.context.id, neighbor.id] as const;
    // Nothing has checked that a control radio can carry best effort, as admission has for the rest.
    const isCramped =
      route.link.port.isStandIn && !flow.isReserved && !this.betterLink(flow, route);
    if (cause ?? isCramped) this.escape(flow, { cause: cause ?? 'shortcut', link });
    else this.improve(flow, route);
  }

  private isFree(flow: Flow): boolean {
    return !!flow.outlet && !flow.attempt && flow.isActive(this.nowMs);
  }

  private get nowMs(): number {
    return this.tools.context.clock.nowMs();
  }

  /** Builds a new path from here while the old one carries on. Failing that, asks the source to. */
  private escape(flow: Flow, fault: Fault): void {
    if (!flow.route || !this.escapes.allows(flow, this.nowMs)) return;
    const { context, links } = this.tools;
    const hasOtherRadio = fault.link[0] === context.id && this.betterLink(flow, flow.route);
    Attempt.start(this.tools, flow, {
      steps: [...(hasOtherRadio ? along('samePath', onward(flow.route)) : []), ...this.escapeSteps],
      cause: fault.cause,
      sinceMs: this.nowMs,
      badLink: fault.link,
      soundOnly: true,
      failed: () => {
        this.escapes.fail(flow, this.nowMs, FIRST_RETRY_HOP_TIMES * links.hopTimeMs);
        if (flow.previous) this.notices.report(flow, fault, false);
      },
    });
  }

  private improve(flow: Flow, route: Route): void {
    const { nowMs } = this;
    if (nowMs - route.installedAtMs < SETTLED_MS || !this.gains.allows(flow, nowMs)) return;
    const wish = this.shortcut(route) ?? this.dataRadio(flow, route) ?? moreRate(flow, route);
    const failed = (): void => this.gains.fail(flow, this.nowMs, SETTLED_MS / 5);
    if (wish) Attempt.start(this.tools, flow, { ...wish, sinceMs: nowMs, failed });
  }

  /** Repairs lengthen a path. This takes out the nodes that it no longer needs. */
  private shortcut(route: Route): Wish | undefined {
    const [self = 0, next = 0, ...later] = onward(route);
    const firstCost = this.neighbors.get(next)?.edge.cost ?? 0;
    const at = later.findLastIndex((node, skipped) => {
      const neighbor = this.neighbors.get(node);
      const [link] = neighbor?.dataLinks ?? [];
      if (!neighbor || !link || link.port.isStandIn || !this.isDependable(link)) return false;
      if (link.quality.loss(this.nowMs) > MAX_SHORTCUT_LOSS) return false;
      return neighbor.cost(link) < firstCost + HOP_COST * (skipped + 0.5);
    });
    if (at < 0) return undefined;
    return { steps: along('detour', [self, ...later.slice(at)]), cause: 'shortcut' };
  }

  /** Returns to a data radio from the radio that stood in for it. */
  private dataRadio(flow: Flow, route: Route): Wish | undefined {
    const link = this.betterLink(flow, route);
    if (!link || link.port.role === route.link?.port.role || !this.isDependable(link))
      return undefined;
    return { steps: along('samePath', onward(route)), cause: 'shortcut' };
  }

  /** Another link to the same next hop, if admission would now choose it. */
  private betterLink(flow: Flow, { link, path, rateBps }: Route): Link | undefined {
    const neighbor = link && this.neighbors.get(link.peer);
    if (!neighbor || neighbor.links.size < 2) return undefined;
    const best = this.admission.bestOffer(neighbor.id, {
      flow,
      path,
      rateBps,
      replaces: path,
      replacesBps: rateBps,
    })?.link;
    return best && best !== link && !neighbor.trouble(best) ? best : undefined;
  }

  /** Much stricter than the test for leaving a link, so that flows do not swing between the two. */
  private isDependable(link: Link): boolean {
    const { nowMs } = this;
    return (
      nowMs - link.changedAtMs > SETTLED_MS &&
      (marginDb(link, nowMs) ?? Infinity) >= WEAK_MARGIN_DB &&
      !this.neighbors.get(link.peer)?.trouble(link)
    );
  }
}

function onward({ path, index }: Route): readonly number[] {
  return path.slice(index);
}

/** The single step of trying a path that is known already. */
function along(name: 'samePath' | 'detour', path: readonly number[]): Plan['steps'] {
  return [
    {
      name,
      shun: 'nothing',
      find: (query, answer) => answer(query.avoidLinks[0] ? undefined : path),
    },
  ];
}

/** A source that was granted less than it asked for asks again. */
function moreRate({ demand }: Flow, route: Route): Wish | undefined {
  if (!demand || route.rateBps >= demand.rateBps) return undefined;
  const minRateBps = Math.min(demand.rateBps, Math.ceil(route.rateBps * WORTHWHILE_RATE_GAIN));
  return { steps: along('samePath', onward(route)), cause: 'moreRate', minRateBps };
}
