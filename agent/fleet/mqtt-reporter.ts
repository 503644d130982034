import { connect } from 'mqtt';
import type { MqttClient } from 'mqtt';
import type { Clock } from '../../hal/clock.js';
import { Alarm } from '../protocol/support/alarm.js';
import type { EventReport, Reporting } from './reports.js';

const MAX_WAITING_EVENTS = 256;
/** The library keeps unacknowledged messages without limit, so it never gets more than these. */
const MAX_UNACKNOWLEDGED = 16;
const STATE_AFTER_EVENT_MS = 500;
const RECONNECT_MS = 2000;
const KEEPALIVE_S = 15;
const GOODBYE_MS = 1000;

export interface MqttOptions {
  readonly url: string;
  readonly network: string;
  readonly id: number;
  readonly stateIntervalMs: number;
  readonly clock: Clock;
  /** Hears once of each new problem, and of its end. */
  connection(problem: string | undefined): void;
}

/** Publishes one node's availability, state and events. Routing never waits for any of it. */
export class MqttReporter {
  droppedEvents = 0;
  private readonly client: MqttClient;
  private readonly topicRoot: string;
  private readonly events: EventReport[] = [];
  private readonly stateAlarm: Alarm;
  private stateIsDue = false;
  private unacknowledged = 0;
  private problem?: string;
  private closing = false;

  constructor(
    private readonly options: MqttOptions,
    private readonly source: Reporting,
  ) {
    const { url, network, id, clock } = options;
    this.topicRoot = `forehop/${network}/${id}`;
    this.stateAlarm = new Alarm(clock, () => this.refreshState());
    this.client = connect(url, {
      // A fixed id makes the broker end our last run's session now, and not mark us offline later.
      clientId: `forehop-${network}-${id}`,
      keepalive: KEEPALIVE_S,
      reconnectPeriod: RECONNECT_MS,
      reconnectOnConnackError: true,
      will: { topic: `${this.topicRoot}/availability`, payload: 'offline', qos: 1, retain: true },
    });
    this.client.on('connect', () => this.onConnect());
    this.client.on('error', (error) =>
      this.complain(error.message || String(Reflect.get(error, 'code'))),
    );
    this.client.on('offline', () => this.problem ?? this.complain('the connection was lost'));
    source.onEvent((event) => this.onEvent(event));
  }

  get connected(): boolean {
    return this.client.connected;
  }

  async close(): Promise<void> {
    this.closing = true;
    if (this.connected) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, GOODBYE_MS);
        this.publish('availability', 'offline', () => resolve(clearTimeout(timer)));
      });
    }
    await this.client.endAsync(true);
  }

  private onConnect(): void {
    this.problem = undefined;
    this.options.connection(undefined);
    this.publish('availability', 'online');
    this.refreshState();
  }

  private complain(problem: string): void {
    if (problem === this.problem || this.closing) return;
    this.problem = problem;
    this.options.connection(problem);
  }

  private onEvent(event: EventReport): void {
    if (this.events.push(event) > MAX_WAITING_EVENTS) {
      this.events.shift();
      this.droppedEvents++;
    }
    this.stateAlarm.within(STATE_AFTER_EVENT_MS);
    this.flush();
  }

  private refreshState(): void {
    this.stateIsDue = true;
    this.stateAlarm.set(this.options.stateIntervalMs);
    this.flush();
  }

  private flush(): void {
    while (this.connected && !this.closing && this.unacknowledged < MAX_UNACKNOWLEDGED) {
      const report = this.stateIsDue ? this.source.status() : this.events.shift();
      if (!report) return;
      this.publish(this.stateIsDue ? 'state' : 'event', JSON.stringify(report));
      this.stateIsDue = false;
    }
  }

  private publish(topic: string, payload: string, then = (): void => this.flush()): void {
    this.unacknowledged++;
    this.client.publish(`${this.topicRoot}/${topic}`, payload, { qos: 1, retain: true }, () => {
      this.unacknowledged--;
      then();
    });
  }
}
