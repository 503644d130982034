import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Alarm } from '../../protocol/support/alarm.js';
import { clamp } from '../../protocol/support/numbers.js';
import { TokenBucket } from '../../protocol/support/token-bucket.js';

/** Each answer is a flood, so all nodes together send one in this many hop times, after a burst. */
export const ANSWERS = { hopTimesEach: 2, burst: 32 };
/** The bounds of the span, in hop times, from which an answer's delay is drawn. */
export const SPREAD = { least: 4, most: 640 };
/** One node answers no more often than this, however often it is asked. */
const GAP_HOP_TIMES = 16;

/**
 * Broadcasts what this node is called, when that is wanted. Every node hears every answer, so each
 * can count them, and holds its own back while the mesh has had its share.
 */
export class Responder {
  private readonly alarm: Alarm;
  private readonly share: TokenBucket;
  private spreadHopTimes = SPREAD.least;
  private notBeforeMs = -Infinity;

  constructor(
    private readonly node: MeshNode,
    private readonly info: () => MessageOf<'nodeInfo'>,
  ) {
    this.alarm = new Alarm(node.clock, () => this.send());
    this.share = new TokenBucket(node.clock, 0, ANSWERS.burst);
  }

  answerWithin(hopTimes: number): void {
    const { clock, random, hopTimeMs } = this.node;
    this.spreadHopTimes = clamp(hopTimes, SPREAD.least, SPREAD.most);
    const drawnMs = random.fraction() * this.spreadHopTimes * hopTimeMs;
    this.alarm.within(Math.max(0, this.notBeforeMs - clock.nowMs()) + drawnMs);
  }

  /** Counts an answer, ours or another's. False if the share is used up. */
  count(): boolean {
    this.share.retune(1000 / (ANSWERS.hopTimesEach * this.node.hopTimeMs), ANSWERS.burst);
    return this.share.take();
  }

  private send(): void {
    const { node } = this;
    if (!this.count()) return this.answerWithin(2 * this.spreadHopTimes);
    this.notBeforeMs = node.clock.nowMs() + GAP_HOP_TIMES * node.hopTimeMs;
    node.broadcast(PORTS.names, encodeMessage(this.info()));
  }
}
