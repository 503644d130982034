import type { Timer } from '../../../hal/clock.js';
import { clamp } from '../../protocol/support/numbers.js';
import type { FlowPlan } from './flow-plan.js';
import type { Hosts, Outflow, Sender } from './hosts.js';
import type { Ledger } from './ledger.js';
import { TRAFFIC_PORT } from './meter.js';

/** An adaptive flow takes as little as this share of its rate, unless it names a least rate. */
const LEAST_RATE_SHARE = 0.1;
/** Keeps rounding from adding a packet at the very end of a flow or a burst. */
const SLACK_MS = 1e-6;

/** The application that sends one flow. It outlives a crash of its node, and opens the flow anew. */
export class Source {
  private readonly fullRateKbps: number;
  private readonly leastKbps: number;
  private rateKbps: number;
  private opened?: { readonly node: Sender; readonly flow: Outflow };
  /** From the start to the last packet, less the pauses between bursts. */
  private activeMs = 0;
  private next?: Timer;

  constructor(
    private readonly hosts: Hosts,
    private readonly ledger: Ledger,
    private readonly plan: FlowPlan,
  ) {
    this.rateKbps = this.fullRateKbps = (8 * plan.packetBytes * plan.packetsPerS) / 1000;
    this.leastKbps = Math.min(this.rateKbps, plan.minRateKbps ?? LEAST_RATE_SHARE * this.rateKbps);
  }

  start(): void {
    this.hosts.clock.after(this.plan.startMs - this.hosts.clock.nowMs(), () => this.tick(0));
  }

  private tick(activeMs: number): void {
    this.activeMs = activeMs;
    this.send(this.ledger.issue(this.plan, this.hosts.clock.nowMs()));
    this.schedule();
  }

  private schedule(earliestActiveMs = 0): void {
    const { clock } = this.hosts;
    const { packetBytes, startMs, stopMs, bursts } = this.plan;
    const activeMs = Math.max(earliestActiveMs, this.activeMs + (8 * packetBytes) / this.rateKbps);
    const pausedMs = bursts ? Math.floor((activeMs + SLACK_MS) / bursts.onMs) * bursts.offMs : 0;
    const nextMs = startMs + activeMs + pausedMs;
    this.next?.cancel();
    this.next =
      nextMs + SLACK_MS < stopMs
        ? clock.after(nextMs - clock.nowMs(), () => this.tick(activeMs))
        : clock.after(stopMs - clock.nowMs(), () => this.close());
  }

  /** A grant that comes in the long gap after a slow packet must not wait for the gap's end. */
  private hasten(flow: Outflow): void {
    const rateKbps = this.paceFor(flow);
    if (rateKbps <= this.rateKbps) return;
    this.rateKbps = rateKbps;
    const { startMs, bursts } = this.plan;
    const elapsedMs = this.hosts.clock.nowMs() - startMs;
    if (!bursts) return this.schedule(elapsedMs);
    const periodMs = bursts.onMs + bursts.offMs;
    const wholeBursts = Math.floor(elapsedMs / periodMs);
    this.schedule(wholeBursts * bursts.onMs + Math.min(elapsedMs % periodMs, bursts.onMs));
  }

  /** With no grant it goes on at its least rate, and what finds no path counts as lost. */
  private paceFor(flow: Outflow): number {
    return clamp(flow.rateKbps, this.leastKbps, this.fullRateKbps);
  }

  private send(payload: Uint8Array): void {
    const { from, to, qos = 'none', treatment } = this.plan;
    if (!this.hosts.isRunning(from)) return this.ledger.drop(payload, 'sourceDown');
    const node = this.hosts.node(from);
    if (qos === 'none') return node.send(to, TRAFFIC_PORT, payload, treatment);
    const flow = this.opened?.node === node ? this.opened.flow : this.open(node);
    if (!flow) return this.ledger.drop(payload, 'tableFull');
    flow.send(payload);
    if (qos === 'adaptive') this.rateKbps = this.paceFor(flow);
  }

  private open(node: Sender): Outflow | undefined {
    const { to, qos, maxDelayMs, maxLoss, splits, packetBytes } = this.plan;
    const rateKbps = this.fullRateKbps;
    const minRateKbps = qos === 'adaptive' ? this.leastKbps : rateKbps;
    try {
      const terms = { rateKbps, minRateKbps, maxDelayMs, maxLoss, splits, packetBytes };
      const flow = node.openFlow({ to, port: TRAFFIC_PORT, ...terms, ...this.plan.treatment });
      this.opened = { node, flow };
      if (qos === 'adaptive') flow.onEvent(() => this.hasten(flow));
      return flow;
    } catch (error) {
      // The scenario's checks leave only one cause: the node has too many flows.
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  }

  private close(): void {
    const { opened, hosts, plan } = this;
    if (hosts.isRunning(plan.from) && opened?.node === hosts.node(plan.from)) opened.flow.close();
  }
}
