import type { Priority } from '../../../codecs/mesh/link-class.js';
import type { Link } from '../link/link.js';
import { isBackground } from './datagram.js';
import { FlowQueue } from './flow-queue.js';
import { RateMeter } from './rate-meter.js';
import { isHeld, ORDINARY } from './treatment.js';
import type { Treatment } from './treatment.js';

/** What to do with one label's packets. It follows from the state of the flow's path, and signalling writes it. */
export interface ForwardingRule {
  /** With `wait` they queue until there is a way on. With `salvage` none is to be expected here. */
  readonly action: 'forward' | 'deliver' | 'wait' | 'salvage';
  /** Only with `forward`. */
  readonly egress?: Link;
  /** An `eager` path is only requested so far. A `draining` one is released, and carries its last packets. */
  readonly stage?: 'eager' | 'draining';
  /** The version of the path that the packets take, or with no egress the newest that is known. */
  readonly revision: number;
  /** The nodes before this one, from the source on. */
  readonly upstream: readonly number[];
  /** A neighbour that is sending packets along a path that this node has refused. */
  readonly excludedPeer?: number;
  /** 0 for best effort. */
  readonly rateBps: number;
  readonly treatment: Treatment;
  /** These three are of the whole path. */
  readonly hops: number;
  readonly delayUs: number;
  readonly maxDelayMs?: number;
}

const NO_PATH_YET: ForwardingRule = {
  action: 'wait',
  revision: 0,
  upstream: [],
  rateBps: 0,
  treatment: ORDINARY,
  hops: 0,
  delayUs: 0,
};

/** One row of the label table: all that a node needs to relay a flow's packets. */
export class ForwardingEntry {
  rule = NO_PATH_YET;
  readonly queue: FlowQueue;
  /** When its path last changed, after which a backlog is to be expected. */
  repairedAtMs = -Infinity;
  /** When it last lost a packet to a full queue, to congestion or to its deadline. */
  shedAtMs = -Infinity;
  /** The newest version of its path that a returned packet has shown to be gone. */
  disownedRevision?: number;
  readonly offered = new RateMeter();
  /** The link by which its packets last came, and the tier of the one by which they last left. */
  ingress?: Link;
  egressTier?: number;

  constructor(
    readonly label: number,
    readonly port: number,
    /** When its source last showed that it wants the flow. */
    public usedAtMs: number,
  ) {
    this.queue = new FlowQueue(port);
  }

  /** Its packets have a working link to leave by. */
  get isFlowing(): boolean {
    return !!this.rule.egress?.isUp;
  }

  get priority(): Priority {
    return isBackground(this) ? 'low' : (this.rule.treatment.priority ?? 'normal');
  }

  /** Its packets may wait for long, in memory of their own. */
  get isHeld(): boolean {
    return isHeld(this.rule.treatment);
  }

  get isReserved(): boolean {
    return this.rule.rateBps > 0 && this.rule.stage !== 'draining';
  }
}
