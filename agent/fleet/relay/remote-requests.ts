import { Check } from 'typebox/schema';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { randomBelow } from '../../protocol/support/numbers.js';
import { TokenBucket } from '../../protocol/support/token-bucket.js';
import { refusal, requestProblem, ResponseSchema } from '../request-schemas.js';
import type { Request } from '../request-schemas.js';
import { deflated, inflated, tell } from './transport.js';

const MAX_WAITING = 64;
const REQUESTS_PER_SECOND = 5;
/** A trace may use its timeout twice, and a slow radio needs time of its own. */
const PATIENCE_MS = 60_000;

interface Waiting {
  readonly to: number;
  finish(response: object): void;
}

/** Passes operators' requests across the mesh. Each gets one response, if only a refusal. */
export class RemoteRequests {
  private readonly waiting = new Map<number, Waiting>();
  private readonly budget: TokenBucket;
  private serial: number;

  constructor(private readonly node: MeshNode) {
    this.budget = new TokenBucket(node.clock, REQUESTS_PER_SECOND, MAX_WAITING);
    this.serial = randomBelow(node.random, MODULUS_16);
  }

  pass(to: number, request: unknown, respond: (response: object) => void): void {
    const refuse = (error: string): void => respond(refusal(to, request, error));
    const problem = requestProblem(request);
    const body = !problem && deflated(request);
    if (!body) return refuse(problem ?? 'the request is too large to cross the mesh');
    if (this.waiting.size >= MAX_WAITING || !this.budget.take())
      return refuse(`too many requests through node ${this.node.id}; try again shortly`);

    const id = this.serial++ % MODULUS_16;
    const patienceMs = PATIENCE_MS + 2 * ((request as Request).timeoutMs ?? 0);
    const timer = this.node.clock.after(patienceMs, () => {
      this.waiting.delete(id);
      refuse(`no response across the mesh within ${patienceMs} ms; it may still have been done`);
    });
    const finish = (response: object): void => {
      this.waiting.delete(id);
      timer.cancel();
      respond(response);
    };
    this.waiting.set(id, { to, finish });
    tell(this.node, to, { type: 'request', id, body });
  }

  onResponse(from: number, { id, body }: MessageOf<'response'>): void {
    const waiting = this.waiting.get(id);
    if (waiting?.to !== from) return void this.node.drop('staleMessage');
    const response = inflated(body);
    if (Check(ResponseSchema, response) && response.node === from) waiting.finish(response);
    else this.node.drop('malformedMessage');
  }
}
