import type { MqttClient } from 'mqtt';
import type { Timer } from '../../../hal/clock.js';
import { Connection } from '../connection.js';
import type { ConnectionOptions } from '../connection.js';
import { topicOf } from '../topics.js';
import type { Fleet } from './fleet.js';
import { MAX_PAYLOAD_BYTES } from './messages.js';

/** Availability is first: a broker that drops part of a flood must not drop who is offline. */
const KINDS = ['availability', 'state', 'event'] as const;
/** Well above our own limit, so that a message that is only too big is still seen and counted. */
const MAX_INCOMING_BYTES = 16 * MAX_PAYLOAD_BYTES;
const ASK_AGAIN_MS = 30_000;

export type SubscriptionOptions = Pick<
  ConnectionOptions,
  'access' | 'clock' | 'random' | 'tell' | 'spell'
>;

/** Feeds a fleet from the broker. */
export class Subscription {
  private readonly connection: Connection;
  private retry?: Timer;

  constructor(
    private readonly fleet: Fleet,
    private readonly options: SubscriptionOptions,
  ) {
    this.connection = new Connection({
      ...options,
      clientId: `forehop-monitor-${Buffer.from(options.random.bytes(3)).toString('hex')}`,
      maxIncomingBytes: MAX_INCOMING_BYTES,
      // A connection is no good news until the subscription is granted.
      tell: (problem) => problem && this.tell(problem),
    });
    this.connection.changed.on(() => this.onChange());
  }

  close(): void {
    this.retry?.cancel();
    this.connection.close();
  }

  private onChange(): void {
    const { client, problem } = this.connection;
    this.retry?.cancel();
    if (!client) return this.tell(problem ?? 'the connection was lost');
    client.on('message', (topic, payload, { retain }) =>
      this.fleet.receive(topic, payload, retain),
    );
    this.subscribe(client);
  }

  private subscribe(client: MqttClient): void {
    const { network } = this.fleet;
    const topics = KINDS.map((kind) => topicOf(network, '+', kind));
    // At QoS 1 a broker sends some twenty messages a round trip, too few for a distant monitor.
    client.subscribe(topics, { qos: 0 }, (error) => {
      if (!client.connected || client !== this.connection.client) return;
      if (!error) return this.tell(undefined);
      this.tell(`it refused the subscription; let this user read forehop/${network}/#`);
      this.retry = this.options.clock.after(ASK_AGAIN_MS, () => this.subscribe(client));
    });
  }

  private tell(problem: string | undefined): void {
    if (problem && problem === this.fleet.broker.problem) return;
    this.fleet.setBroker(problem);
    this.options.tell(problem);
  }
}
