import type { Message } from '../../../codecs/mesh/messages.js';
import { sumBy } from '../support/numbers.js';
import { isPacket } from './packet.js';
import type { Packet } from './packet.js';
import type { Outcome } from './port.js';
import { ResendingSender } from './resending-sender.js';
import type { Item } from './resending-sender.js';
import type { Outgoing, SendLane } from './send-lane.js';

/**
 * For a radio that reports delivery. Its report stands for "received", so the neighbour's own
 * acknowledgements can be rare: they free our copies, and catch what was lost above the MAC.
 */
export class ReportedSender extends ResendingSender {
  /** What the radio has not finished with. */
  private readonly dataOnAir = new Set<Outgoing<Item>>();
  private readonly controlOnAir = new Set<Outgoing<Item>>();

  override get expectsAck(): boolean {
    return false;
  }

  override get isKeeping(): boolean {
    return this.hasInFlight || super.isKeeping;
  }

  override reclaimPackets(): Packet[] {
    this.dataOnAir.clear();
    return super.reclaimPackets();
  }

  override reclaimControl(): Message[] {
    this.controlOnAir.clear();
    return super.reclaimControl();
  }

  protected override get isWindowFull(): boolean {
    const bytes = sumBy(this.dataOnAir, (outgoing) => outgoing.bytes.length);
    return this.data.isFull || this.window.isFull(this.dataOnAir.size, bytes);
  }

  /** An acknowledgement that has waited for company tells no time, but it may show a gap. */
  protected override learnFrom(
    lane: SendLane<Item>,
    confirmed: readonly Outgoing<Item>[],
  ): undefined {
    const newest = confirmed.at(-1);
    if (newest) this.resendOvertaken(lane, newest);
    return undefined;
  }

  protected override send(lane: SendLane<Item>, outgoing: Outgoing<Item>): void {
    const onAir = lane.lane === this.data.lane ? this.dataOnAir : this.controlOnAir;
    if (onAir.has(outgoing)) return;
    onAir.add(outgoing);
    super.send(lane, outgoing, (outcome: Outcome) => {
      const wasFull = this.isWindowFull;
      if (!onAir.delete(outgoing) || outgoing.received) return this.host.pump();
      if (outcome === 'delivered') this.delivered(outgoing, wasFull);
      else if (outcome === 'failed' && this.host.isUp()) this.sendAgain(lane, outgoing);
    });
  }

  private delivered(outgoing: Outgoing<Item>, wasFull: boolean): void {
    const { roundTrip, quality } = this.host;
    const nowMs = this.context.clock.nowMs();
    const tookMs = nowMs - outgoing.sentAtMs;
    quality.delivered(outgoing.tries, nowMs);
    roundTrip.sample(tookMs, nowMs, this.mayBeQueueing);
    const packet = this.data.inFlight.findLast((candidate) => candidate === outgoing)?.item;
    if (!packet) return;
    if (isPacket(packet)) packet.passedOn?.();
    this.window.adapt(tookMs - roundTrip.leastMs, wasFull);
    this.host.pump();
  }
}
