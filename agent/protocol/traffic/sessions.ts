import { MAX_NODE_ID } from '../../../codecs/mesh/frame.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import { ORDINARY } from '../dataplane/treatment.js';
import type { Treatment } from '../dataplane/treatment.js';
import type { Link } from '../link/link.js';
import { newPacket } from '../link/packet.js';
import type { Step } from '../routing/path-search.js';
import type { Mechanism } from '../routing/mechanism.js';
import type { Uses } from '../routing/services.js';
import { MAX_FLOWS } from '../signalling/tunables.js';
import { makeLabel } from '../signalling/route.js';
import type { Path } from '../signalling/path.js';
import type { Demand, PathChange } from '../signalling/route.js';
import { requireWhole } from '../support/arguments.js';
import { randomBelow } from '../support/numbers.js';
import { checkedTreatment, demandOf } from './flow-request.js';
import type { FlowRequest } from './flow-request.js';
import { SecondPath } from './second-path.js';
import type { SecondPathParts } from './second-path.js';
import { Session } from './session.js';
import type { FlowHandle, SessionParts } from './session.js';
import { SplitSession } from './split-session.js';

/** The flows that start at this node. */
export class Sessions implements Mechanism {
  private readonly byFlow = new Map<Path, Session>();
  /** The best-effort flows that first packets have opened, by destination, port and treatment. */
  private readonly implicit = new Map<number | string, Session>();
  private serial: number;

  constructor(
    private readonly parts: SessionParts & SecondPathParts & Uses<'sourceRouting'>,
    private readonly plainSteps: readonly Step[],
  ) {
    this.serial = randomBelow(parts.context.random, MODULUS_16);
    parts.sourceRouting.on('data', (data) => this.takeBack(data));
  }

  routeInstalled(flow: Path, change: PathChange): void {
    this.of(flow)?.routed(change);
    const original = this.parts.paths.get(flow.demand?.copyOf ?? 0);
    if (original) this.of(original)?.reviewCopies();
  }

  linkChanged({ isUp }: Link): void {
    if (isUp) for (const { second } of this.byFlow.values()) second?.hurry();
  }

  review(flow: Path): void {
    this.of(flow)?.tend();
  }

  of(flow: Path): Session | undefined {
    return this.byFlow.get(flow);
  }

  /** Throws a RangeError that says what is wrong with the request. */
  open(request: FlowRequest): FlowHandle {
    const demand = demandOf(request);
    const openOne = (part: Demand): Session => this.openOne(request, part);
    return demand.splits ? new SplitSession(demand, openOne) : openOne(demand);
  }

  private openOne(request: FlowRequest, demand: Demand): Session {
    const own = this.add(request, demand, false);
    if (!own) throw new RangeError(`this node has ${MAX_FLOWS} flows already; close some first`);
    own.flow.handle({ type: 'review' });
    return own;
  }

  /** The best-effort flow to this node and port. Undefined if the table has no room for it. */
  bestEffort(to: number, port: number, given = ORDINARY): Session | undefined {
    const treatment = given === ORDINARY ? given : checkedTreatment(given);
    const key = keyOf(to, port, treatment);
    const known = this.implicit.get(key);
    if (known && known.state !== 'closed') return known;
    // With two paths, one may have no packet waiting and must be mended all the same.
    const demand = { ...demandOf({ ...treatment, to, port }), standing: !!treatment.copies };
    const own = this.add({ to, port }, demand, true);
    if (own) this.implicit.set(key, own);
    return own;
  }

  closeAll(): void {
    for (const own of [...this.byFlow.values()]) own.close();
  }

  /** A 0.1.0 relay returns a packet by source routing when it cannot do so hop by hop. */
  private takeBack(data: MessageOf<'data'>): void {
    const { context, paths, forwarder } = this.parts;
    const flow = paths.get(data.label);
    if (flow?.demand) forwarder.enqueue(flow.entry, newPacket(data, context.clock.nowMs()));
    else context.counters.drop('unknownLabel', data.payload);
  }

  private add({ to, port }: FlowRequest, demand: Demand, isImplicit: boolean): Session | undefined {
    const { context, paths } = this.parts;
    requireWhole('to', to, 1, MAX_NODE_ID);
    requireWhole('port', port, 0, MODULUS_16 - 1);
    if (to === context.id) throw new RangeError(`node ${to} is this node; name another one`);
    const epoch = randomBelow(context.random, MODULUS_16);
    // Answers to others' pings, say, must not crowd out the rest.
    const sponsors = isImplicit ? { port } : {};
    const addPath = (own: Demand): Path | undefined => {
      let label: number;
      do label = makeLabel(context.id, this.serial++);
      while (paths.get(label));
      return paths.add({ label, epoch, destination: to, port }, sponsors, own.rateBps, own);
    };
    const flow = addPath(demand);
    if (!flow) return undefined;
    const own = new Session(this.parts, flow, isImplicit);
    const copy =
      demand.treatment.copies && addPath({ ...demand, copyOf: flow.label, standing: false });
    if (copy) own.second = new SecondPath(this.parts, copy, flow, this.plainSteps);
    this.byFlow.set(flow, own);
    return own;
  }

  pathRemoved(flow: Path): void {
    const key = keyOf(flow.destination, flow.port, flow.treatment);
    if (this.implicit.get(key)?.flow === flow) this.implicit.delete(key);
    this.byFlow.delete(flow);
  }
}

function keyOf(to: number, port: number, treatment: Treatment): number | string {
  const address = to * MODULUS_16 + port;
  return treatment === ORDINARY ? address : `${address} ${JSON.stringify(treatment)}`;
}
