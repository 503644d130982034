import { createSocket } from 'node:dgram';
import type { Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { closeSocket, sendDatagram } from '../../../radios/datagram-socket.js';
import type { Endpoint } from '../../../radios/datagram-socket.js';
import { PORTS } from '../../protocol/forwarding/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { checked, parseEndpoint } from '../config/addresses.js';
import type { ExposeConfig } from '../config/schema.js';

const MAX_SESSIONS = 256;

/** The far end of UDP forwarding: the local services that this node lets the mesh reach. */
export class Exit {
  private readonly targets: Map<number, Endpoint>;
  /** A socket for each remote sender, so that the service can tell them apart. Least recent first. */
  private readonly sockets = new Map<string, Socket>();

  constructor(
    private readonly node: MeshNode,
    exposed: readonly ExposeConfig[],
  ) {
    this.targets = new Map(
      exposed.map(({ port, to = String(port) }) => [port, checked(parseEndpoint(to, '127.0.0.1'))]),
    );
  }

  deliver(from: number, message: MessageOf<'udp'>): void {
    const target = this.targets.get(message.port);
    if (!target) return void this.node.drop('noListener');
    const key = `${from} ${message.port} ${message.session}`;
    const socket = this.sockets.get(key) ?? this.open(from, message, target);
    this.touch(key, socket);
    const refused = (): void => void this.node.drop('hostRefused');
    if (!sendDatagram(socket, message.payload, target, refused)) refused();
  }

  async close(): Promise<void> {
    await Promise.all([...this.sockets.values()].map(closeSocket));
  }

  private touch(key: string, socket: Socket): void {
    this.sockets.delete(key);
    this.sockets.set(key, socket);
    for (const [oldKey, oldSocket] of this.sockets) {
      if (this.sockets.size <= MAX_SESSIONS) break;
      this.sockets.delete(oldKey);
      oldSocket.close();
    }
  }

  private open(from: number, { port, session }: MessageOf<'udp'>, target: Endpoint): Socket {
    const socket = createSocket(isIPv6(target.host) ? 'udp6' : 'udp4');
    const isLoopback = target.host.startsWith('127.') || target.host === '::1';
    socket.on('error', () => this.node.drop('hostRefused'));
    socket.on('message', (payload, sender) => {
      if (sender.port !== target.port) return void this.node.drop('noListener');
      this.node.send(
        from,
        PORTS.udp,
        encodeMessage({ type: 'udp', port, session, reply: true, payload }),
      );
    });
    return socket.bind(0, isLoopback ? target.host : undefined);
  }
}
