import type { Socket } from 'node:dgram';
import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import {
  bindSocket,
  closeSocket,
  formatEndpoint,
  sendDatagram,
} from '../../../radios/datagram-socket.js';
import type { Endpoint } from '../../../radios/datagram-socket.js';
import { PORTS } from '../../protocol/forwarding/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { randomBelow } from '../../protocol/support/numbers.js';
import { Recent } from '../../protocol/support/recent.js';
import { checked, parseEndpoint } from '../config/addresses.js';
import type { ForwardConfig } from '../config/schema.js';
import { OnDemandFlow } from '../on-demand-flow.js';

const SESSION_IDLE_MS = 300_000;
const MAX_CLIENTS = 1024;

interface Client {
  readonly socket: Socket;
  readonly endpoint: Endpoint;
  readonly node: number;
}

/** The near end of UDP forwarding: local ports whose datagrams go to a port of another node. */
export class Entrance {
  private readonly sockets: Socket[] = [];
  /** Each local sender has a session number, so that replies find their way back to it. */
  private readonly sessions: Recent<string, number>;
  private readonly clients: Recent<number, Client>;
  private nextSession: number;

  constructor(private readonly node: MeshNode) {
    this.sessions = new Recent(node.clock, MAX_CLIENTS, SESSION_IDLE_MS);
    this.clients = new Recent(node.clock, MAX_CLIENTS, SESSION_IDLE_MS);
    this.nextSession = randomBelow(node.random, MODULUS_16);
  }

  async open({ listen, node: to, port, ...bounds }: ForwardConfig): Promise<void> {
    const socket = await bindSocket(checked(parseEndpoint(listen, '127.0.0.1')));
    this.sockets.push(socket);
    const wantsFlow = bounds.rateKbps ?? bounds.maxDelayMs;
    const flow = wantsFlow && new OnDemandFlow(this.node, { to, port: PORTS.udp, ...bounds });
    socket.on('error', () => this.node.drop('hostRefused'));
    socket.on('message', (payload, sender) => {
      const endpoint = { host: sender.address, port: sender.port };
      const session = this.sessionFor(listen, { socket, endpoint, node: to });
      const message = encodeMessage({ type: 'udp', port, session, reply: false, payload });
      if (flow) flow.send(message);
      else this.node.send(to, PORTS.udp, message);
    });
  }

  reply(from: number, session: number, payload: Uint8Array): void {
    const client = this.clients.get(session);
    if (client?.node !== from) return void this.node.drop('noListener');
    this.clients.set(session, client);
    const refused = (): void => void this.node.drop('hostRefused');
    if (!sendDatagram(client.socket, payload, client.endpoint, refused)) refused();
  }

  async close(): Promise<void> {
    await Promise.all(this.sockets.map(closeSocket));
  }

  private sessionFor(listen: string, client: Client): number {
    const key = `${listen} ${formatEndpoint(client.endpoint)}`;
    const session = this.sessions.get(key) ?? this.unusedSession();
    this.sessions.set(key, session);
    this.clients.set(session, client);
    return session;
  }

  private unusedSession(): number {
    do this.nextSession = (this.nextSession + 1) % MODULUS_16;
    while (this.clients.get(this.nextSession));
    return this.nextSession;
  }
}
