import type { MqttClient } from 'mqtt';
import { Check } from 'typebox/schema';
import { Signal } from '../protocol/support/signal.js';
import { parseJson } from './json.js';
import type { Claim } from './publisher.js';
import { ClaimSchema, NodeId } from './report-schemas.js';
import { topicOf } from './topics.js';

const MAX_CLAIM_BYTES = 256;

/**
 * Hears which uplink answers for which node, and the availability of the nodes that are followed.
 * Following all would have each of n connected nodes read n messages whenever the broker returns.
 */
export class ClaimTopics {
  readonly claimed = new Signal<[node: number, claim: Claim | undefined]>();
  readonly marked = new Signal<[node: number, isOnline: boolean]>();
  private readonly followed = new Set<number>();
  private client?: MqttClient;

  constructor(
    private readonly network: string,
    private readonly self: number,
    private readonly refused: (problem: string) => void,
  ) {}

  use(client: MqttClient | undefined): void {
    this.client = client;
    client?.on('message', (topic, payload, { retain }) => this.receive(topic, payload, retain));
    if (this.followed.size > 0) this.subscribe(topicOf(this.network, '+', 'relay'));
    for (const node of this.followed) this.subscribe(topicOf(this.network, node, 'availability'));
  }

  follow(node: number): void {
    if (this.followed.has(node)) return;
    if (this.followed.size === 0) this.subscribe(topicOf(this.network, '+', 'relay'));
    this.followed.add(node);
    this.subscribe(topicOf(this.network, node, 'availability'));
  }

  private subscribe(topic: string): void {
    if (!this.client?.connected) return;
    this.client.subscribe(topic, { qos: 0 }, (error, _granted, answer) => {
      if (error && answer)
        this.refused(
          `it refused us ${topic}; check its access list, or set relay.enabled to false`,
        );
    });
  }

  private receive(topic: string, payload: Buffer, isRetained: boolean): void {
    const node = Number(topic.split('/').at(-2));
    if (!Check(NodeId, node) || payload.length > MAX_CLAIM_BYTES) return;
    const text = payload.toString();
    if (topic === topicOf(this.network, node, 'relay')) this.claimed.emit(node, parseClaim(text));
    // What the broker had kept of us is from before this connection's `online`.
    else if (topic === topicOf(this.network, node, 'availability'))
      if (!isRetained || node !== this.self) this.marked.emit(node, text === 'online');
  }
}

function parseClaim(text: string): Claim | undefined {
  const claim = parseJson(text);
  return Check(ClaimSchema, claim) ? claim : undefined;
}
