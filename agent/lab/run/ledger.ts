import { view } from '../../../codecs/bytes.js';
import type { DropReason } from '../../protocol/support/counters.js';
import { MIN_PACKET_BYTES } from '../scenario/limits.js';
import type { FlowPlan } from './flow-plan.js';

export type LossReason = DropReason | 'crashed' | 'sourceDown';
type Fate = LossReason | 'delivered' | 'inFlight' | 'unexplained';

export interface Account {
  readonly sent: number;
  readonly delivered: number;
  readonly inFlight: number;
  readonly drops: Record<string, number>;
}

/** One packet of a scenario's traffic. */
export interface PacketRecord {
  readonly flow: FlowPlan;
  readonly sentAtMs: number;
  readonly fate: Fate;
  /** NaN unless it was delivered. */
  readonly delayMs: number;
}

/** Serial numbers start here, so that an application's own packets are not taken for ours. */
const FIRST_SERIAL = 0xf8000000;

/** What became of each packet. A packet is known by the serial number at its start. */
export class Ledger {
  private readonly sentAtMs: number[] = [];
  private readonly flows: FlowPlan[] = [];
  private readonly delaysMs: number[] = [];
  private readonly fates: Fate[] = [];
  private isClosed = false;

  issue(flow: FlowPlan, nowMs: number): Uint8Array {
    // From Node's pool, which costs far less than memory of its own.
    const payload = Buffer.allocUnsafe(flow.packetBytes).fill(0);
    payload.writeUInt32BE(FIRST_SERIAL + this.fates.length);
    this.sentAtMs.push(nowMs);
    this.flows.push(flow);
    this.delaysMs.push(NaN);
    this.fates.push('unexplained');
    return payload;
  }

  knows(payload: Uint8Array): boolean {
    return this.fates[serialOf(payload)] !== undefined;
  }

  /** Returns the packet's delay, or nothing if it had arrived before. */
  deliver(payload: Uint8Array, nowMs: number): number | undefined {
    const serial = serialOf(payload);
    if (this.fates[serial] === 'delivered') return undefined;
    this.note(payload, 'delivered');
    return (this.delaysMs[serial] = nowMs - (this.sentAtMs[serial] ?? 0));
  }

  /** Several nodes may have a copy, so the last to go decides. */
  drop(payload: Uint8Array, reason: LossReason): void {
    if (reason !== 'duplicate' && reason !== 'secondCopy') this.note(payload, reason);
  }

  hold(payload: Uint8Array): void {
    this.note(payload, 'inFlight');
  }

  /** The run is over. A packet that is missing now, and turns up later, was on the air. */
  close(): void {
    this.isClosed = true;
  }

  get hasUnexplained(): boolean {
    return this.fates.includes('unexplained');
  }

  /** In order of sending. */
  *packets(): Generator<PacketRecord> {
    for (const [at, flow] of this.flows.entries()) {
      const [sentAtMs = 0, delayMs = NaN] = [this.sentAtMs[at], this.delaysMs[at]];
      yield { flow, sentAtMs, delayMs, fate: this.fates[at] ?? 'unexplained' };
    }
  }

  account(): Account {
    const counts: Partial<Record<Fate, number>> = {};
    for (const fate of this.fates) counts[fate] = (counts[fate] ?? 0) + 1;
    const { delivered = 0, inFlight = 0, ...drops } = counts;
    const byName = Object.entries(drops).sort(([a], [b]) => (a < b ? -1 : 1));
    return { sent: this.fates.length, delivered, inFlight, drops: Object.fromEntries(byName) };
  }

  private note(payload: Uint8Array, fate: Fate): void {
    const serial = serialOf(payload);
    const known = this.fates[serial];
    if (known === undefined || known === 'delivered') return;
    if (!this.isClosed) this.fates[serial] = fate;
    else if (known === 'unexplained') this.fates[serial] = 'inFlight';
  }
}

function serialOf(payload: Uint8Array): number {
  return payload.length >= MIN_PACKET_BYTES ? view(payload).readUInt32BE() - FIRST_SERIAL : -1;
}
