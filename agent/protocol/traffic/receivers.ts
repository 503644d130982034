import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Datagram } from '../dataplane/datagram.js';
import { Resequencer } from '../dataplane/resequencer.js';
import { ORDINARY } from '../dataplane/treatment.js';
import { timeLeftMs } from '../link/packet.js';
import type { Mechanism } from '../routing/mechanism.js';
import type { Path } from '../signalling/path.js';
import { sourceOf } from '../signalling/route.js';
import { MAX_FLOWS } from '../signalling/tunables.js';
import type { Context } from '../support/context.js';
import { Recent } from '../support/recent.js';

/** Copies of a flow's packets can outlive it, in the queue of a node that was cut off. */
const ENDED_MEMORY_MS = 3_600_000;

/** One flow's end, which the path of its second copies shares. */
interface Receiver {
  readonly resequencer: Resequencer;
  readonly name: string;
  readonly paths: Set<Path>;
}

/** The destination's end of each flow that ends at this node. */
export class Receivers implements Mechanism {
  private readonly byPath = new Map<Path, Receiver>();
  private readonly byName = new Map<string, Receiver>();
  private readonly waiting = { bytes: 0 };
  /** How far each flow that we have forgotten had come. */
  private readonly ended: Recent<string, number>;

  constructor(
    private readonly context: Context,
    /** False where the packets missing after a repair were dropped, and so not worth waiting for. */
    private readonly awaitsStragglers: boolean,
    private readonly deliver: (datagram: Datagram) => void,
  ) {
    this.ended = new Recent(context.clock, MAX_FLOWS, ENDED_MEMORY_MS);
  }

  /** The packets that wait for a gap to close. */
  get payloads(): Uint8Array[] {
    return [...this.byName.values()].flatMap(({ resequencer }) => resequencer.payloads);
  }

  receive(flow: Path, data: MessageOf<'data'>): void {
    const { resequencer, paths } = this.receiverOf(flow);
    if (!resequencer.push(data))
      this.context.counters.drop(paths.size > 1 ? 'secondCopy' : 'duplicate', data.payload);
  }

  /** On a flow's first path no packet can have been overtaken. */
  routeInstalled(flow: Path): void {
    if (flow.role !== 'destination') return;
    const isKnown = this.byName.has(nameOf(flow));
    this.receiverOf(flow);
    if (isKnown) this.routeAmended(flow);
  }

  routeAmended(flow: Path): void {
    const delayMs = (flow.route?.delayUs ?? 0) / 1000;
    if (this.awaitsStragglers) this.byPath.get(flow)?.resequencer.pathChanged(delayMs);
  }

  pathRemoved(flow: Path): void {
    const receiver = this.byPath.get(flow);
    this.byPath.delete(flow);
    receiver?.paths.delete(flow);
    if (!receiver || receiver.paths.size > 0) return;
    const { resequencer, name } = receiver;
    this.byName.delete(name);
    resequencer.flush();
    if (resequencer.highest) this.ended.set(name, resequencer.highest);
  }

  private receiverOf(flow: Path): Receiver {
    let receiver = this.byPath.get(flow);
    if (receiver) return receiver;
    receiver = this.byName.get(nameOf(flow)) ?? this.open(flow);
    receiver.paths.add(flow);
    this.byPath.set(flow, receiver);
    return receiver;
  }

  private open(flow: Path): Receiver {
    const resequencer = new Resequencer(this.context, this.waiting, flow.entry.isHeld, (data) =>
      this.handUp(flow, data),
    );
    const receiver = { resequencer, name: nameOf(flow), paths: new Set<Path>() };
    this.byName.set(receiver.name, receiver);
    const highest = this.ended.get(receiver.name);
    if (highest) resequencer.resumeAfter(highest);
    return receiver;
  }

  private handUp({ source: from, port, entry }: Path, data: MessageOf<'data'>): void {
    const { payload, hops } = data;
    const { treatment } = entry.rule;
    const datagram = { from, port, payload, hops, broadcast: false };
    if (data.deadlineMs !== undefined && timeLeftMs(data, this.context.clock.nowMs()) < 0) {
      entry.shedAtMs = this.context.clock.nowMs();
      return this.context.counters.drop('expired', payload);
    }
    this.deliver(treatment === ORDINARY ? datagram : { ...datagram, treatment });
  }
}

/** A flow can name only another of the same source as its original. */
function nameOf({ label, epoch, source, terms }: Path): string {
  const copyOf = terms?.copyOf ?? label;
  return `${sourceOf(copyOf) === source ? copyOf : label} ${epoch}`;
}
