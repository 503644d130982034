import type { Uses } from '../services.js';
import type { Path } from '../../signalling/path.js';
import { along, move } from '../path-search.js';
import type { SearchParts, Step } from '../path-search.js';
import { Backoff } from './backoff.js';
import type { Fault } from '../../signalling/route.js';
import { fittingTiers } from '../tiers.js';
import { betterLink } from '../shortcut.js';
import type { Mechanism } from '../mechanism.js';

/** The first retry should come before the break. Later ones thin out, as a weak link may last and be the only way. */
const FIRST_RETRY_HOP_TIMES = 32;
const MAX_DOUBLINGS = 6;

export interface MovePolicy {
  readonly steps: readonly Step[];
  /** Who builds the new path: the node at the link (INIR), the source (SIRR), or one after the other. */
  readonly by: 'relay' | 'source' | 'both';
  /** Another node is already moving this flow. */
  standsDown?(flow: Path): boolean;
}

type Parts = SearchParts & Uses<'neighbors' | 'admission' | 'paths' | 'maintenance'>;

/** Moves a flow off a link that is about to break, while the old path carries on (TDR). */
export class MakeBeforeBreak implements Mechanism {
  private readonly backoff = new Backoff(MAX_DOUBLINGS);

  constructor(
    private readonly parts: Parts,
    private readonly policy: MovePolicy,
  ) {}

  routeInstalled(flow: Path): void {
    this.backoff.reset(flow);
  }

  neighborLeaving(): void {
    for (const flow of this.parts.paths.all) this.review(flow);
  }

  failing(flow: Path, fault: Fault): void {
    if (fault.cause !== 'congestion' && this.mayMove(flow)) this.moveOff(flow, fault);
  }

  private get nowMs(): number {
    return this.parts.context.clock.nowMs();
  }

  private mayMove(flow: Path): boolean {
    return flow.isSteady && this.backoff.allows(flow, this.nowMs);
  }

  review(flow: Path): void {
    const { context, neighbors } = this.parts;
    const link = flow.route?.link;
    const neighbor = link && neighbors.get(link.peer);
    if (!neighbor || !this.mayMove(flow)) return;
    const cause = neighbor.trouble(link);
    if (cause === 'shutdown' && neighbor.id === flow.destination) return;
    // Nothing has checked that a control radio can carry best effort, as admission has for the rest.
    const isCramped = link.iface.isStandIn && !flow.isReserved && !betterLink(this.parts, flow);
    if (!(cause ?? isCramped) || this.policy.standsDown?.(flow)) return;
    const fault = { cause: cause ?? 'shortcut', link: [context.id, neighbor.id] } as const;
    if (this.policy.by === 'source' && flow.previous) this.giveUp(flow, fault);
    else this.moveOff(flow, fault);
  }

  private moveOff(flow: Path, fault: Fault): void {
    move(this.parts, flow, {
      steps: [...this.stepsFor(flow, fault), ...this.slowerSteps(flow, fault)],
      cause: fault.cause,
      badLink: fault.link,
      soundOnly: true,
      failed: () => this.giveUp(flow, fault),
    });
  }

  /** Another radio to the same node comes first, or if it is only for signalling, after the detours. */
  private stepsFor(flow: Path, fault: Fault): readonly Step[] {
    const { steps } = this.policy;
    const link = fault.link[0] === this.parts.context.id && betterLink(this.parts, flow);
    if (!link) return steps;
    const otherRadio = along('samePath', flow.onward).map((step) => ({ ...step, afresh: true }));
    const detours = link.iface.isStandIn ? steps.filter(({ name }) => name === 'detour') : [];
    return [...detours, ...otherRadio, ...steps.filter((step) => !detours.includes(step))];
  }

  /** A flow that a slower radio can carry need not wait for the break. */
  private slowerSteps(flow: Path, { cause }: Fault): Step[] {
    const detour = this.policy.steps.find(({ name }) => name === 'detour');
    if (!detour || cause === 'shortcut') return [];
    const slower = fittingTiers(this.parts, flow).filter((tier) => tier > flow.tier);
    return slower.map((maxTier) => ({
      ...detour,
      exclude: 'nothing',
      afresh: true,
      scope: { maxTier },
    }));
  }

  private giveUp(flow: Path, fault: Fault): void {
    const { links, maintenance } = this.parts;
    this.backoff.fail(flow, this.nowMs, FIRST_RETRY_HOP_TIMES * links.hopTimeMs);
    if (flow.previous && this.policy.by !== 'relay') maintenance.warnSource(flow, fault);
  }
}
