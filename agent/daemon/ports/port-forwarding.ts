import { decodeMessages } from '../../../codecs/mesh/cbor.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import type { Config } from '../config/schema.js';
import type { Change } from '../support/resources.js';
import { Entrance } from './entrance.js';
import { Exit } from './exit.js';
import { Uarts } from './uarts.js';

/** Carries UDP datagrams and their replies between ports on two nodes, without needing root. */
export class PortForwarding {
  private readonly entrance: Entrance;
  private readonly exit: Exit;
  private readonly uarts: Uarts;

  constructor(node: MeshNode) {
    this.uarts = new Uarts(node.clock, (path, datagram) =>
      this.entrance.has(path)
        ? this.entrance.forward(path, datagram)
        : this.exit.fromUart(path, datagram),
    );
    [this.entrance, this.exit] = [new Entrance(node, this.uarts), new Exit(node, this.uarts)];
    node.listen(PORTS.udp, (datagram) => {
      const { from, payload } = datagram;
      for (const message of decodeMessages(payload)) {
        if (message.type !== 'udp') node.drop('unknownMessage');
        else if (message.reply) this.entrance.reply(from, message.session, message.payload);
        else this.exit.deliver(datagram, message);
      }
    });
  }

  get problems(): string[] {
    return [...this.entrance.problems, ...this.uarts.problems];
  }

  async prepare(config: Config): Promise<Change> {
    const { forward = [], expose = [] } = config;
    const uarts = await this.uarts.prepare(config);
    const change = await this.entrance.prepare(forward);
    return {
      ...change,
      apply: async () => {
        this.exit.expose(expose);
        await Promise.all([change.apply(), uarts.apply()]);
      },
    };
  }

  async close(): Promise<void> {
    await Promise.all([this.entrance.close(), this.exit.close(), this.uarts.close()]);
  }
}
