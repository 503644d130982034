import { setTimeout as sleep } from 'node:timers/promises';
import { errorText } from '../../../radios/device.js';
import { connect } from '../../daemon/control/client.js';
import type { Client } from '../../daemon/control/client.js';
import { OperationError } from '../../daemon/support/errors.js';
import type { StateReport } from '../../fleet/reports.js';
import type { MeshEvent } from '../../protocol/support/events.js';
import type { Datagram } from '../../protocol/dataplane/datagram.js';
import { Signal } from '../../protocol/support/signal.js';
import type { Outflow, Sender } from '../run/hosts.js';
import { TRAFFIC_PORT } from '../run/meter.js';

const ASK_EVERY_MS = 250;

export interface AgentListener {
  datagram(datagram: Datagram): void;
  event(event: MeshEvent): void;
  gone(): void;
}

/** The testbed as an application of a real agent, on its socket. It waits for one that is away. */
export class AgentLink {
  /** New for each run of the agent, and undefined between them. */
  sender?: Sender;
  /** The latest, which is kept when the agent goes. */
  status?: StateReport;
  /** Why there is no sender. */
  problem = 'its agent has not been asked yet';
  private client?: Client;
  private isClosed = false;

  constructor(
    private readonly id: number,
    private readonly path: string,
    private readonly listener: AgentListener,
  ) {
    void this.keepInTouch();
  }

  /** Brings `status` up to date, if the agent answers. */
  async refresh(): Promise<void> {
    if (this.sender) this.status = (await this.client?.status().catch(ifAway)) ?? this.status;
  }

  close(): void {
    this.isClosed = true;
    this.client?.close();
  }

  private async keepInTouch(): Promise<void> {
    while (!this.isClosed) {
      await (this.sender ? this.refresh() : this.attach());
      await sleep(ASK_EVERY_MS, undefined, { ref: false });
    }
  }

  private async attach(): Promise<void> {
    try {
      const client = (this.client = await connect(this.path));
      if (this.isClosed) return client.close();
      const status = await client.status();
      if (status.id !== this.id)
        throw new OperationError(`the agent on ${this.path} is node ${status.id}`);
      await client.listen(TRAFFIC_PORT, (datagram) => this.listener.datagram(datagram));
      await client.onEvent((event) => this.listener.event(event));
      [this.status, this.sender] = [status, senderOn(client)];
      void client.closed.then(() => {
        [this.sender, this.problem] = [undefined, 'its agent has stopped'];
        if (!this.isClosed) this.listener.gone();
      });
    } catch (error) {
      ifAway(error);
      this.problem = errorText(error);
      this.client?.close();
    }
  }
}

/** A packet that the agent does not take never arrives, and is counted by that. */
function senderOn(client: Client): Sender {
  return {
    send: (to, port, payload, treatment) =>
      void client.send(to, port, payload, treatment).catch(ifAway),
    openFlow(request): Outflow {
      const news = new Signal<[]>();
      let rateKbps = 0;
      const opening = client.openFlow(request, (event) => {
        rateKbps = 'rateKbps' in event ? event.rateKbps : 0;
        news.emit();
      });
      opening.catch(ifAway);
      return {
        get rateKbps() {
          return rateKbps;
        },
        send: (payload) => void opening.then((flow) => flow.send(payload)).catch(ifAway),
        close: () => void opening.then((flow) => flow.close()).catch(ifAway),
        onEvent: (listener) => news.on(listener),
      };
    },
  };
}

function ifAway(error: unknown): undefined {
  if (error instanceof OperationError) return undefined;
  throw error;
}
