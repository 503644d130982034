import { decodeMessages } from '../../../codecs/mesh/cbor.js';
import { PORTS } from '../../protocol/forwarding/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import type { Config } from '../config/schema.js';
import type { Resources } from '../resources.js';
import { Entrance } from './entrance.js';
import { Exit } from './exit.js';

/** Carries UDP datagrams and their replies between ports on two nodes, without needing root. */
export async function forwardPorts(
  node: MeshNode,
  config: Config,
  resources: Resources,
): Promise<void> {
  const entrance = resources.keep(new Entrance(node));
  const exit = resources.keep(new Exit(node, config.expose ?? []));
  node.listen(PORTS.udp, ({ from, payload }) => {
    for (const message of decodeMessages(payload)) {
      if (message.type !== 'udp') node.drop('unknownMessage');
      else if (message.reply) entrance.reply(from, message.session, message.payload);
      else exit.deliver(from, message);
    }
  });
  for (const forward of config.forward ?? []) await entrance.open(forward);
}
