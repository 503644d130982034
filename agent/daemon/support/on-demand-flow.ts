import { copyOf } from '../../../codecs/slabs.js';
import { treatmentIn } from '../../protocol/dataplane/treatment.js';
import type { Treatment } from '../../protocol/dataplane/treatment.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Alarm } from '../../protocol/support/alarm.js';
import type { FlowHandle } from '../../protocol/traffic/session.js';
import type { FlowRequest } from '../../protocol/traffic/flow-request.js';

const IDLE_MS = 10_000;
const MAX_WAITING_PACKETS = 1024;

/**
 * A rule's flow, for programs that know nothing of it. A reservation opens with the first packet and
 * closes when they stop. While it is refused, or if none is asked for, their packets go as best effort.
 */
export class OnDemandFlow {
  private flow?: FlowHandle;
  /** Packets from before the first verdict, which decides how they go. */
  private readonly waiting: Uint8Array[] = [];
  private readonly idle: Alarm;
  private readonly treatment: Treatment;

  constructor(
    private readonly node: MeshNode,
    private readonly request: FlowRequest,
    private readonly onClosed?: () => void,
  ) {
    this.treatment = treatmentIn(request);
    this.idle = new Alarm(node.clock, () => this.expire());
  }

  send(payload: Uint8Array): void {
    if (this.request.rateKbps ?? this.request.maxDelayMs) this.flow ??= this.open();
    this.idle.set(IDLE_MS);
    const isUndecided = this.flow?.state === 'searching' || this.waiting.length > 0;
    // Only the node counts a packet's age, so one with a deadline cannot wait here.
    if (!isUndecided || this.treatment.maxAgeMs) this.dispatch(payload);
    else if (this.waiting.length < MAX_WAITING_PACKETS) this.waiting.push(copyOf(payload));
    else this.node.drop('queueFull');
  }

  /** Frees the reservation now. What was still waiting for it goes as best effort. */
  close(): void {
    this.idle.clear();
    this.flow?.close();
    this.flow = undefined;
    this.onClosed?.();
  }

  private open(): FlowHandle | undefined {
    try {
      const flow = this.node.openFlow(this.request);
      flow.onEvent(({ type }) => {
        // Sent again, a packet would count as new, and might outlive its deadline.
        const held = type === 'refused' && !this.treatment.maxAgeMs ? flow.withdraw() : [];
        for (const payload of [...held, ...this.waiting.splice(0)]) this.dispatch(payload);
      });
      return flow;
    } catch (error) {
      // The request was checked with the configuration, so the flow table is full.
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  }

  private dispatch(payload: Uint8Array): void {
    const { flow, request } = this;
    if (flow?.state === 'granted' || flow?.state === 'noPath') flow.send(payload);
    else this.node.send(request.to, request.port, payload, this.treatment);
  }

  private expire(): void {
    // A search over slow radios can outlast the idle time, and held packets by far.
    if (this.waiting.length > 0 || this.flow?.isHolding) this.idle.set(IDLE_MS);
    else this.close();
  }
}
