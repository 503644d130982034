import type { MqttClient } from 'mqtt';
import type { Clock } from '../../hal/clock.js';
import { TokenBucket } from '../protocol/support/token-bucket.js';
import { parseJson } from './json.js';
import type { RequestHandler } from './publisher.js';
import { refusal } from './request-schemas.js';
import { topicOf } from './topics.js';

const MAX_REQUEST_BYTES = 1024;
/** For each node. Past these a request gets not even a refusal. */
const HEARD_PER_SECOND = 10;
const HEARD_AT_ONCE = 50;

interface Served {
  readonly node: number;
  readonly handler: RequestHandler;
  readonly budget: TokenBucket;
}

interface Listener {
  respond(node: number, response: object): void;
  /** The broker will not let us hear requests. */
  refused(problem: string): void;
}

/** Subscribes to the requests of the nodes that are served here, and passes on those fit to be read. */
export class RequestTopics {
  ignored = 0;
  private readonly served = new Map<string, Served>();
  private client?: MqttClient;

  constructor(
    private readonly network: string,
    private readonly clock: Clock,
    private readonly listener: Listener,
  ) {}

  use(client: MqttClient | undefined): void {
    this.client = client;
    client?.on('message', (topic, payload, { retain }) => this.receive(topic, payload, retain));
    for (const topic of this.served.keys()) this.subscribe(topic);
  }

  serve(node: number, handler: RequestHandler): () => void {
    const topic = topicOf(this.network, node, 'request');
    const budget = new TokenBucket(this.clock, HEARD_PER_SECOND, HEARD_AT_ONCE);
    const served = { node, handler, budget };
    this.served.set(topic, served);
    this.subscribe(topic);
    return () => {
      if (this.served.get(topic) !== served) return;
      this.served.delete(topic);
      if (this.client?.connected) this.client.unsubscribe(topic, () => undefined);
    };
  }

  private subscribe(topic: string): void {
    if (!this.client?.connected) return;
    // With `rap`, MQTT 5 also marks a retained message that was published while we listened.
    this.client.subscribe(topic, { qos: 0, rap: true }, (error, _granted, answer) => {
      if (error && answer) this.listener.refused(`it refused us ${topic}; check its access list`);
    });
  }

  private receive(topic: string, payload: Buffer, isRetained: boolean): void {
    const served = this.served.get(topic);
    // An empty message is how a retained one is cleared.
    if (!served || payload.length === 0) return;
    // A retained request would run again at each reconnection, long after anybody wanted it.
    if (isRetained || !served.budget.take()) return void this.ignored++;
    const { node, handler } = served;
    const respond = (response: object): void => this.listener.respond(node, response);
    if (payload.length > MAX_REQUEST_BYTES)
      return respond(refusal(node, {}, `a request may have at most ${MAX_REQUEST_BYTES} bytes`));
    handler(parseJson(new TextDecoder().decode(payload)), respond);
  }
}
