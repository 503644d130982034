import { decodeMessages, encodeMessage } from '../../../codecs/mesh/cbor.js';
import { MODULUS_32 } from '../../../codecs/sequence.js';
import type { Context } from '../support/context.js';
import { PORTS } from '../dataplane/datagram.js';
import type { Datagram } from '../dataplane/datagram.js';
import { randomBelow, rounded } from '../support/numbers.js';
import type { Sessions } from './sessions.js';

/** This bounds the memory that unanswered pings can take. */
const MAX_OUTSTANDING = 1024;

export interface PingReply {
  readonly rttMs: number;
  /** The path of the request, from this node on. */
  readonly path: readonly number[];
  /** The radio of each of its hops, as far as is known. */
  readonly radios: readonly string[];
}

/** Asks other nodes for a sign of life, and gives one. */
export class Pinger {
  private readonly outstanding = new Map<number, () => void>();
  private nextId: number;

  constructor(
    private readonly context: Context,
    private readonly flows: Sessions,
  ) {
    this.nextId = randomBelow(context.random, MODULUS_32);
  }

  ping(to: number, timeoutMs: number, done: (reply?: PingReply) => void): void {
    const { clock, id: self } = this.context;
    if (to === self) return done({ rttMs: 0, path: [self], radios: [] });
    const flow = this.flows.bestEffort(to, PORTS.ping);
    if (!flow || this.outstanding.size >= MAX_OUTSTANDING) {
      throw new RangeError('too many pings or flows at once; try again shortly');
    }
    const id = this.nextId++ % MODULUS_32;
    const sentAtMs = clock.nowMs();
    const timer = clock.after(timeoutMs, () => {
      this.outstanding.delete(id);
      done();
    });
    this.outstanding.set(id, () => {
      this.outstanding.delete(id);
      timer.cancel();
      done({ rttMs: rounded(clock.nowMs() - sentAtMs, 2), path: flow.path, radios: flow.radios });
    });
    flow.send(encodeMessage({ type: 'ping', id }));
  }

  receive({ from, payload, broadcast }: Datagram): void {
    const [message] = decodeMessages(payload);
    // One broadcast must never make every node answer.
    if (message?.type === 'ping' && !broadcast) {
      this.flows
        .bestEffort(from, PORTS.ping)
        ?.send(encodeMessage({ type: 'pong', id: message.id }));
    } else if (message?.type === 'pong') {
      this.outstanding.get(message.id)?.();
    } else {
      this.context.counters.drop('unknownMessage');
    }
  }
}
