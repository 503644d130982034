import { concat } from '../../../codecs/bytes.js';
import { decodeMessages, encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Unreadable } from '../../../codecs/mesh/cbor.js';
import { MAX_U32 } from '../../../codecs/mesh/fields.js';
import type { Message } from '../../../codecs/mesh/messages.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import { PORTS } from '../dataplane/datagram.js';
import type { Datagram } from '../dataplane/datagram.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { Link } from '../link/link.js';
import { requireWhole } from '../support/arguments.js';
import type { Context } from '../support/context.js';
import { clamp, randomBelow } from '../support/numbers.js';
import { Recent } from '../support/recent.js';
import { MAX_RATE_KBPS } from './flow-request.js';
import type { Sessions } from './sessions.js';
import { SpeedTest } from './speed-test.js';
import type { Carrier, SpeedLimits, SpeedResult } from './speed-test.js';

export const MAX_SPEED_TEST_MS = 60_000;
export const MAX_SPEED_TIMEOUT_MS = 600_000;
/** A load leaves this much of a frame for the headers and a query. */
const HEADERS_BYTES = 72;
const PACKET_BYTES = { least: 48, most: 1300 };
/** So many other nodes' tests are counted at once. */
const MAX_TALLIES = 32;

export interface SpeedRequest extends Partial<SpeedLimits> {
  readonly to: number;
  /** Tests the direct link on this radio, without resending, in place of the path that a flow would take. */
  readonly radio?: string;
}

interface Tally {
  loads: number;
  readonly firstAtMs: number;
  lastAtMs: number;
}

/** Runs this node's speed tests, one at a time, and answers those of others. */
export class SpeedTester {
  private running?: { readonly to: number; readonly test: SpeedTest };
  private readonly tallies: Recent<number, Tally>;

  constructor(
    private readonly context: Context,
    private readonly links: LinkLayer,
    private readonly flows: Sessions,
  ) {
    this.tallies = new Recent(context.clock, MAX_TALLIES, MAX_SPEED_TEST_MS + MAX_SPEED_TIMEOUT_MS);
    const takeBare = (message: Message, link: Link): void => {
      const answer = this.take(message, link.peer);
      if (answer) link.transmit([answer], 'data', 'data');
    };
    links.on('speedLoad', takeBare);
    links.on('speedQuery', takeBare);
    links.on('speedAnswer', takeBare);
  }

  /** Returns the function that ends the test early. Throws a RangeError if it cannot start. */
  start(request: SpeedRequest, done: (result?: SpeedResult) => void): () => void {
    const { to, radio, durationMs = 5000, timeoutMs = 10_000, maxKbps = MAX_RATE_KBPS } = request;
    requireWhole('durationMs', durationMs, 1, MAX_SPEED_TEST_MS);
    requireWhole('timeoutMs', timeoutMs, 1, MAX_SPEED_TIMEOUT_MS);
    requireWhole('maxKbps', maxKbps, 1, MAX_RATE_KBPS);
    if (this.running) throw new RangeError('a speed test is running already; wait for it to end');
    const { clock, random } = this.context;
    const carrier = radio === undefined ? this.overFlow(to) : this.overLink(to, radio);
    const limits = { durationMs, timeoutMs, maxKbps };
    const test = new SpeedTest(
      clock,
      randomBelow(random, MODULUS_16),
      carrier,
      limits,
      (result) => {
        this.running = undefined;
        done(result);
      },
    );
    this.running = { to, test };
    return () => test.finish();
  }

  receive({ from, payload, broadcast }: Datagram): void {
    // One broadcast must never make every node answer.
    if (broadcast) return this.context.counters.drop('unknownMessage');
    for (const message of decodeMessages(payload)) {
      const answer = this.take(message, from);
      if (answer) this.flows.bestEffort(from, PORTS.speed)?.send(answer);
    }
  }

  /** Gives the answer, if the message asks for one. */
  private take(message: Message | Unreadable, from: number): Uint8Array | undefined {
    const { tallies, running, context } = this;
    if (message.type === 'speedAnswer') {
      if (running?.to === from && running.test.id === message.test) running.test.receive(message);
      return undefined;
    }
    if (message.type !== 'speedLoad' && message.type !== 'speedQuery')
      return void context.counters.drop('unknownMessage');
    const [key, nowMs] = [from * MODULUS_16 + message.test, context.clock.nowMs()];
    const tally = tallies.get(key) ?? { loads: 0, firstAtMs: nowMs, lastAtMs: nowMs };
    if (message.type === 'speedQuery') {
      const spanUs = Math.min(MAX_U32, Math.round(1000 * (tally.lastAtMs - tally.firstAtMs)));
      return encodeMessage({ ...message, type: 'speedAnswer', loads: tally.loads, spanUs });
    }
    if (tally.loads++ === 0) tallies.set(key, tally);
    tally.lastAtMs = nowMs;
    return undefined;
  }

  private overFlow(to: number): Carrier {
    const [flow, { links }] = [this.flows.open({ to, port: PORTS.speed }), this];
    return {
      get packetBytes() {
        const isFirstHop = ({ peer, iface }: Link): boolean =>
          peer === flow.path[1] && iface.publicName === flow.radios[0];
        return packetBytesOn(links.links.find(isFirstHop));
      },
      get path() {
        return flow.path;
      },
      get radios() {
        return flow.radios;
      },
      send: (messages) => void flow.send(concat(messages)),
      close: () => flow.close(),
    };
  }

  private overLink(to: number, radio: string): Carrier {
    const link = this.links.named(radio).links.get(to);
    if (!link)
      throw new RangeError(
        `node ${to} is not heard on ${radio}; "forehop neighbors" lists the links`,
      );
    return {
      packetBytes: packetBytesOn(link),
      path: [this.context.id, to],
      radios: [radio],
      send: (messages) => link.transmit(messages, 'data', 'data'),
      close: () => undefined,
    };
  }
}

function packetBytesOn(link: Link | undefined): number {
  const roomBytes = (link?.packetSize.mtuBytes ?? Infinity) - HEADERS_BYTES;
  return clamp(roomBytes, PACKET_BYTES.least, PACKET_BYTES.most);
}
