import type { MqttClient } from 'mqtt';
import { Connection } from '../connection.js';
import type { ConnectionOptions } from '../connection.js';
import { topicOf } from '../topics.js';
import type { Fleet } from './fleet.js';

/** Availability is first: a broker that drops part of a flood must not drop who is offline. */
const KINDS = ['availability', 'state', 'event'] as const;

export type SubscriptionOptions = Pick<
  ConnectionOptions,
  'access' | 'clock' | 'random' | 'tell' | 'spell'
>;

/** Feeds a fleet from the broker, until the result is closed. */
export function subscribe(fleet: Fleet, options: SubscriptionOptions): Connection {
  const clientId = `forehop-monitor-${Buffer.from(options.random.bytes(3)).toString('hex')}`;
  const connection = new Connection({ ...options, clientId, tell });
  function tell(problem: string | undefined): void {
    fleet.setBroker(problem);
    options.tell(problem);
  }
  connection.changed.on(() => {
    const { client, problem } = connection;
    fleet.setBroker(problem);
    if (!client) return;
    listen(client, fleet, () =>
      tell(`it refused the subscription; let this user read forehop/${fleet.network}/#`),
    );
  });
  return connection;
}

function listen(client: MqttClient, fleet: Fleet, refused: () => void): void {
  client.on('message', (topic, payload, { retain }) => fleet.receive(topic, payload, retain));
  const topics = KINDS.map((kind) => topicOf(fleet.network, '+', kind));
  // At QoS 1 a broker sends only some twenty messages a round trip, too few for a distant monitor.
  client.subscribe(topics, { qos: 0 }, (error) => {
    if (error && client.connected) refused();
  });
}
