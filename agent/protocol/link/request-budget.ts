import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageType } from '../../../codecs/mesh/messages.js';
import type { Context } from '../support/context.js';
import { TokenBucket } from '../support/token-bucket.js';
import { payloadOf } from './packet.js';
import type { RadioTiming } from './radio-timing.js';

/** One neighbour's requests get this share of the airtime, so that a faulty one leaves the rest for data. */
const SHARE = 0.1;
/** Enough to move a thousand flows at once. */
const BURST = { leastMs: 1000, requests: 1024, requestBytes: 64 };

/** On a fast link these cost more of the processor than of the air: 500 a second are allowed. */
const COSTLY = new Set<MessageType>(['search', 'seek', 'pathRequest', 'routed']);
const COSTLY_MS = 0.2;

/** These make a node send nothing, or only what a scheduler or another budget allows. */
const FREE = new Set<MessageType>([
  'data',
  'group',
  'beacon',
  'load',
  'linkState',
  'leave',
  'stay',
  'drifting',
  'speedLoad',
  'speedAnswer',
]);

/**
 * The airtime that one neighbour's requests may take. Signalling goes before reserved flows, so
 * without a limit one node gone wrong could starve them, by having us answer or pass on its own.
 */
export class RequestBudget {
  private readonly airtime: TokenBucket;

  constructor(
    private readonly context: Context,
    private readonly radio: RadioTiming,
  ) {
    const burstMs = Math.max(BURST.leastMs, BURST.requests * radio.unicastMs(BURST.requestBytes));
    this.airtime = new TokenBucket(context.clock, 1000 * SHARE, burstMs);
  }

  admits(message: Message): boolean {
    return FREE.has(message.type) || this.pays(message);
  }

  /** False if the message was dropped. */
  pays(message: Message): boolean {
    const { radio } = this;
    const bytes = radio.sealBytes + encodeMessage(message).length;
    const costMs = message.type === 'search' ? radio.broadcastMs(bytes) : radio.unicastMs(bytes);
    if (this.airtime.take(Math.max(costMs, COSTLY.has(message.type) ? COSTLY_MS : 0))) return true;
    this.context.counters.drop('overBudget', payloadOf(message));
    return false;
  }
}
