// The checks that look inside the nodes, as no node could.
import { visitTables } from '../tables.js';

/** The most of a link or a channel that admission ever grants, and a rounding error. */
const MOST_RESERVABLE = 0.9201;
/** Nodes that keep to the protocol give each other no cause for these. */
const NEVER_DROPPED = ['hopLimit', 'malformedMessage', 'unknownMessage', 'tableFull'];

/** From when a path has appeared, for its links to come up and the flow's next search to find it. */
const REPAIR_LIMIT_MS = 20_000;

const flowsAt = (node) => node.engine.paths.all;

function shareOf({ route }) {
  return route?.link?.iface.shareOf(route.rateBps, route.packetBytes) ?? 0;
}

export class Inspector {
  /** The longest that a flow has been in repair while it could have had a path. */
  longestRepairMs = 0;
  private readonly sim;
  private readonly plan;
  private turn = 0;
  private repairsSinceMs = new Map();

  constructor(
    private readonly world,
    private readonly fail,
  ) {
    const { sim, plan } = world;
    [this.sim, this.plan] = [sim, plan];
    const routeInstalled = (node) => (flow) => {
      this.checkRoute(node, flow);
      this.checkBooking(node, flow);
    };
    sim.started.on((node) => node.engine.mechanisms.push({ routeInstalled: routeInstalled(node) }));
    sim.crashing.on((node) => this.checkDrops(node));
  }

  get nodes() {
    return this.sim.ids.filter((id) => this.sim.isRunning(id)).map((id) => this.sim.node(id));
  }

  /** A node that, with its neighbours, has reserved more than the whole of a shared channel. */
  get overbooked() {
    const { sim, plan } = this;
    const sentBy = (id, radio) => {
      const iface = sim.node(id).engine.links.interfaces[radio];
      // Without beacons, nobody can know what others have reserved.
      if (!iface.traits.shared || iface.isBare) return 0;
      const flows = flowsAt(sim.node(id)).filter(({ route }) => route?.link?.iface === iface);
      return flows.reduce((sum, flow) => sum + shareOf(flow), 0);
    };
    return sim.ids.find((id) => {
      const near = new Set(plan.links.filter((link) => link.includes(id)).flat());
      return plan.radios.some(
        (_, radio) => [...near].reduce((sum, other) => sum + sentBy(other, radio), 0) > 1,
      );
    });
  }

  /** A flow in use that has a link on a worse radio. Each mesh is connected by its first, if there is room. */
  get detoured() {
    const isExcused = (flow) => flow.terms.copyOf || (this.plan.isTight && flow.isReserved);
    const isDetoured = (flow) =>
      flow.demand && flow.route && flow.isInUse && !isExcused(flow) && this.tierAlong(flow) > 0;
    return this.nodes.flatMap(flowsAt).find(isDetoured)?.label;
  }

  get reserving() {
    return this.nodes.find((node) =>
      flowsAt(node).some((flow) => flow.isReserved || flow.request?.leg.rateBps),
    )?.id;
  }

  /** A node that has a flow, a packet, or memory counted against its queues. */
  get remembering() {
    return this.nodes.find(
      (node) =>
        flowsAt(node).length > 0 ||
        node.heldPayloads().length > 0 ||
        node.engine.forwarder.memory.bytes !== 0 ||
        node.engine.forwarder.memory.heldBytes !== 0,
    )?.id;
  }

  checkRepairs() {
    const [nowMs, before] = [this.sim.clock.nowMs(), this.repairsSinceMs];
    this.repairsSinceMs = new Map();
    for (const node of this.nodes)
      for (const flow of flowsAt(node)) {
        // That a path exists does not mean that a second one does.
        const isStanding = flow.demand?.standing && !flow.demand.copyOf;
        const isWaiting = !flow.entry.isFlowing && (flow.entry.queue.head || isStanding);
        if (!isWaiting || (this.plan.isTight && flow.wantedBps > 0)) continue;
        // A relay that has given up waits for its previous hop, and looks for no path.
        const previous = node.engine.neighbors.get(flow.entry.rule.upstream.at(-1));
        if (flow.role === 'relay' && flow.tag === 'idle' && !previous?.isUp) continue;
        if (!this.world.hasCleanPath(node.id, flow.destination)) continue;
        const sinceMs = before.get(flow) ?? nowMs;
        this.repairsSinceMs.set(flow, sinceMs);
        this.longestRepairMs = Math.max(this.longestRepairMs, nowMs - sinceMs);
        if (nowMs - sinceMs > REPAIR_LIMIT_MS)
          this.fail('repair', `flow ${flow.label} waits at node ${node.id}, though a path exists`);
      }
  }

  /** Looking through a node takes long, so they take turns. */
  checkNextNode() {
    const { nodes } = this;
    if (nodes.length > 0) this.checkTables(nodes[this.turn++ % nodes.length]);
  }

  checkTables(node) {
    visitTables(node, (name, size, limit) => {
      if (size > limit) this.fail('table', `${name} has ${size} rows at node ${node.id}`);
    });
  }

  checkDrops({ id, engine }) {
    const reason = NEVER_DROPPED.find((name) => engine.context.counters.drops[name]);
    if (reason) this.fail('drop', `node ${id} counted ${reason}`);
  }

  /** By the links that the nodes really use, and not by what the source has been told. */
  private tierAlong({ label, source }) {
    let tier = 0;
    for (
      let link, id = source;
      (link = this.sim.node(id).engine.paths.get(label)?.route?.link);
      id = link.peer
    ) {
      if (link.state === 'gone') break;
      tier = Math.max(tier, link.class.tier);
    }
    return tier;
  }

  /** A circle of routes is a fault even while no packet is on it. */
  private checkRoute(node, { label, epoch }) {
    const way = [];
    for (let id = node.id; id && this.sim.isRunning(id);) {
      if (way.includes(id)) return this.fail('loop', `flow ${label} leads ${way.join(' ')} ${id}`);
      way.push(id);
      const flow = this.sim.node(id).engine.paths.get(label);
      const link = flow?.epoch === epoch ? flow.route?.link : undefined;
      id = link?.state !== 'gone' && link?.peer;
    }
  }

  private checkBooking(node, { route }) {
    const link = route?.link;
    if (!link) return;
    const contends = (other) =>
      link.iface.traits.shared ? other?.iface === link.iface : other === link;
    const flows = flowsAt(node).filter(({ route }) => contends(route?.link));
    const share = flows.reduce((sum, flow) => sum + shareOf(flow), 0);
    if (share > MOST_RESERVABLE)
      this.fail('overbooked', `node ${node.id} has promised ${share} toward ${link.peer}`);
  }
}
