import { newPacket } from '../link/packet.js';
import type { Packet } from '../link/packet.js';
import { FLAWS, flawsOf, separatingSteps, yieldingSteps } from '../routing/disjoint.js';
import { move } from '../routing/path-search.js';
import type { SearchParts, Step } from '../routing/path-search.js';
import { Backoff } from '../routing/reroute/backoff.js';
import type { Uses } from '../routing/services.js';
import type { Path } from '../signalling/path.js';

/** A better second path is looked for after this long at first, and at least every 16 s on Wi-Fi. */
const RETRY = { firstHopTimes: 40, maxDoublings: 5 };
/** A repair of the original may join this path. The copies go on for this long, while that catches up. */
const OVERLAP_MS = 1000;

export type SecondPathParts = SearchParts & Uses<'forwarder'>;

/** The path of a session's second copies. Its source keeps it apart from the original's. */
export class SecondPath {
  /** The number of copies that are sent. It is not known until the first search has ended. */
  copies?: 1 | 2;
  private readonly backoff = new Backoff(RETRY.maxDoublings);
  private separateAtMs = -Infinity;
  private flaws = Infinity;

  constructor(
    private readonly parts: SecondPathParts,
    readonly flow: Path,
    private readonly original: Path,
    private readonly plain: readonly Step[],
  ) {}

  /** False unless the copy is on its way. */
  send({ data, queuedAtMs }: Packet): boolean {
    const { entry, label } = this.flow;
    if (this.copies !== 2 || !entry.isFlowing) return false;
    this.parts.forwarder.touch(entry, queuedAtMs);
    return this.parts.forwarder.enqueue(entry, newPacket({ ...data, label }, queuedAtMs));
  }

  /** A new link may offer a better way. */
  hurry(): void {
    this.backoff.reset(this.flow);
  }

  /** Called a few times a second, and whenever either path has changed. */
  review(): void {
    const { flow, original, nowMs } = this;
    const flaws = flow.route ? flawsOf(this.parts, flow.route, original) : Infinity;
    if (flaws > this.flaws) this.hurry();
    this.flaws = flaws;
    if (flaws < FLAWS.tooSlow) this.separateAtMs = nowMs;
    const isUndecided = this.copies === undefined && !flow.route && flow.tag !== 'backoff';
    if (!isUndecided) this.copies = nowMs - this.separateAtMs < OVERLAP_MS ? 2 : 1;
    this.rescue();
    // A search that keeps failing floods the mesh, so it is repeated at our pace and not the path's.
    if (flow.tag === 'backoff') this.want(false);
    if (flaws > 0 && original.route && this.backoff.allows(flow, nowMs)) this.improve(flaws);
  }

  /** A packet that waits for one path may be the only copy, so it takes the other. */
  rescue(): void {
    this.handOver(this.flow, this.original);
    if (this.copies === 2) this.handOver(this.original, this.flow);
  }

  private get nowMs(): number {
    return this.parts.context.clock.nowMs();
  }

  private want(standing: boolean): void {
    const { flow, original } = this;
    if (flow.demand && original.demand)
      flow.demand = { ...original.demand, copyOf: original.label, standing };
  }

  private improve(flaws: number): void {
    const { parts, flow, original, plain } = this;
    if (flow.search ?? flow.request) return;
    this.backoff.fail(flow, this.nowMs, RETRY.firstHopTimes * parts.links.hopTimeAt(original.tier));
    this.want(true);
    if (!flow.route) return flow.handle({ type: 'retry' });
    const failed = (): void => {
      if (flow.route && flaws & (FLAWS.sharedRelay | FLAWS.sharedLink))
        move(parts, original, {
          steps: yieldingSteps(flow.route, original, plain),
          cause: 'makeRoom',
        });
    };
    const steps = separatingSteps(parts, flow, original, plain, flaws);
    if (steps.length > 0) move(parts, flow, { steps, cause: 'shortcut', failed });
  }

  private handOver(from: Path, to: Path): void {
    const { forwarder } = this.parts;
    if (from.entry.isFlowing || !to.entry.isFlowing) return;
    for (const packet of forwarder.dequeue(from.entry))
      forwarder.enqueue(to.entry, {
        ...packet,
        data: { ...packet.data, label: to.label, hops: 0 },
      });
  }
}
