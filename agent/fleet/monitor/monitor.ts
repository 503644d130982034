import { Alarm } from '../../protocol/support/alarm.js';
import { Fleet } from './fleet.js';
import { History } from './history/history.js';
import type { HistoryStorage } from './history/history.js';
import { MonitorServer } from './server.js';
import type { Address, ServerOptions } from './server.js';
import { Subscription } from './subscription.js';
import type { SubscriptionOptions } from './subscription.js';

const PUSH_EVERY_MS = 250;

export interface MonitorOptions extends ServerOptions, SubscriptionOptions {
  readonly network: string;
  /** The broker's host and port, for people to read. */
  readonly brokerAddress: string;
  /** Without one, a short history is kept in memory. */
  readonly storage?: HistoryStorage;
}

/** Follows one network at its broker, and serves what it learns. */
export class Monitor {
  private readonly fleet: Fleet;
  private readonly history: History;
  private readonly server: MonitorServer;
  private readonly alarm: Alarm;
  private subscription?: Subscription;

  constructor(private readonly options: MonitorOptions) {
    const { clock, network, brokerAddress } = options;
    this.fleet = new Fleet(clock, network, brokerAddress);
    this.history = new History(this.fleet, { ...options, wallClock: Date.now });
    this.server = new MonitorServer(this.fleet, this.history, options);
    this.alarm = new Alarm(clock, () => this.push());
  }

  /** Gives the port. If the address cannot be had, nothing has started, and another may be tried. */
  async start(address: Address): Promise<number> {
    const port = await this.server.listen(address);
    this.subscription = new Subscription(this.fleet, this.options);
    this.push();
    return port;
  }

  async close(): Promise<void> {
    this.alarm.clear();
    this.subscription?.close();
    await this.server.close();
    this.fleet.takeChanges();
    this.history.close();
  }

  private push(): void {
    this.server.push();
    this.alarm.set(PUSH_EVERY_MS);
  }
}
