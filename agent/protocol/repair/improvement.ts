import type { Engine } from '../engine.js';
import type { Flow, Route } from '../forwarding/flow.js';
import type { Link } from '../link/link.js';
import { along, Attempt } from './attempt.js';
import type { Step } from './attempt.js';
import { Backoff } from './backoff.js';
import { betterLink, findShortcut } from './shortcut.js';

const REVIEW_MS = 1000;
const TURN_MS = 200;
const MAX_TURNS = 4;
const MAX_DOUBLINGS = 6;
/** A link that has failed must have been back this long, and any must promise to last as long. */
const PROVEN_MS = 5000;
const MAX_LOSS = 0.05;

/** Moves a working flow onto a better path: a shorter one, or a data radio that is back. */
export class Improvement {
  private readonly backoff = new Backoff(MAX_DOUBLINGS);

  constructor(private readonly engine: Engine) {
    engine.flows.tick.on((flow) => this.review(flow));
    engine.flows.installed.on((flow) => {
      // Nodes nearer the source go first, as they may make the later ones' changes needless.
      const turn = 1 + Math.min(MAX_TURNS, flow.route?.index ?? 0);
      const dueMs = Math.min(this.backoff.untilMs(flow), this.nowMs + turn * TURN_MS);
      this.backoff.reset(flow);
      this.backoff.pause(flow, dueMs > this.nowMs ? dueMs : this.nowMs + turn * TURN_MS);
    });
  }

  private get nowMs(): number {
    return this.engine.context.clock.nowMs();
  }

  private review(flow: Flow): void {
    const { nowMs, backoff } = this;
    const { route } = flow;
    if (!route || !flow.isSteady(nowMs) || !backoff.allows(flow, nowMs)) return;
    backoff.pause(flow, nowMs + REVIEW_MS);
    const steps = this.shortcut(route) ?? this.dataRadio(flow, route);
    const failed = (): void => backoff.fail(flow, this.nowMs, REVIEW_MS);
    if (steps)
      Attempt.start(this.engine, flow, { steps, cause: 'shortcut', sinceMs: nowMs, failed });
  }

  /** Repairs and movement leave a path longer than it need be. */
  private shortcut(route: Route): readonly Step[] | undefined {
    const path = findShortcut(route, this.engine.neighbors, (link) => this.isDependable(link));
    return path && along('detour', path);
  }

  /** Returns to a data radio from the radio that stood in for it. */
  private dataRadio(flow: Flow, route: Route): readonly Step[] | undefined {
    const link = betterLink(this.engine, flow);
    const isBetter = link && link.port.role !== route.link?.port.role && this.isDependable(link);
    return isBetter ? along('samePath', flow.onward) : undefined;
  }

  /** Much stricter than the test for leaving a link, so that flows do not swing between the two. */
  private isDependable(link: Link): boolean {
    const { nowMs } = this;
    if (link.hasFailed && nowMs - link.changedAtMs < PROVEN_MS) return false;
    const outlook = this.engine.neighbors.get(link.peer)?.outlook(link);
    return (
      !!outlook &&
      !outlook.trouble &&
      outlook.lifeMs > PROVEN_MS &&
      link.quality.trafficLoss(nowMs) < MAX_LOSS
    );
  }
}
