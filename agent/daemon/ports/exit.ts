import { createSocket } from 'node:dgram';
import type { Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import { closeSocket, sendDatagram } from '../../../radios/datagram-socket.js';
import type { Endpoint } from '../../../radios/datagram-socket.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { Datagram } from '../../protocol/dataplane/datagram.js';
import type { Treatment } from '../../protocol/dataplane/treatment.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Alarm } from '../../protocol/support/alarm.js';
import { checked, parseEndpoint } from '../input/addresses.js';
import type { ExposeConfig } from '../config/schema.js';
import { isUartPath } from './uart.js';
import type { Uarts } from './uarts.js';

const MAX_SESSIONS = 256;
/** Both ends forget a sender after this long without a datagram either way. */
export const SESSION_IDLE_MS = 300_000;
/** A serial port's output goes to this many of those who have written to it, the most recent. */
const MAX_UART_READERS = 4;

/** A local service, or the path of a serial port. */
type Target = Endpoint | string;

/** One remote sender. */
interface Session {
  readonly from: number;
  readonly session: number;
  /** The exposed port, and what is behind it. */
  readonly port: number;
  readonly target: Target;
  /** None at a serial port. */
  socket?: Socket;
  /** Replies are treated as the sender's own datagrams were. */
  treatment?: Treatment;
  usedAtMs: number;
}

/** The far end of UDP forwarding: the local services that this node lets the mesh reach. */
export class Exit {
  private targets = new Map<number, Target>();
  /** One for each remote sender, so that the service can tell them apart. Least recent first. */
  private readonly sessions = new Map<string, Session>();
  private readonly expiry: Alarm;

  constructor(
    private readonly node: MeshNode,
    private readonly uarts: Uarts,
  ) {
    this.expiry = new Alarm(node.clock, () => this.prune());
  }

  /** Replaces the list. Senders to a service that stays where it was keep their sockets. */
  expose(exposed: readonly ExposeConfig[]): void {
    this.targets = new Map(
      exposed.map(({ port, to = String(port) }) => [
        port,
        isUartPath(to) ? to : checked(parseEndpoint(to, '127.0.0.1')),
      ]),
    );
    for (const [key, { socket, port, target }] of this.sessions) {
      if (isDeepStrictEqual(target, this.targets.get(port))) continue;
      this.sessions.delete(key);
      socket?.close();
    }
  }

  deliver(
    { from, treatment }: Datagram,
    { port, session: number, payload }: MessageOf<'udp'>,
  ): void {
    const target = this.targets.get(port);
    if (!target) return void this.node.drop('noListener');
    const session = this.sessions.get(keyOf({ from, port, session: number })) ?? {
      from,
      port,
      session: number,
      target,
      usedAtMs: 0,
    };
    session.treatment = treatment;
    this.touch(session);
    const refused = (): void => void this.node.drop('hostRefused');
    const isSent =
      typeof target === 'string'
        ? this.uarts.send(target, payload)
        : sendDatagram((session.socket ??= this.open(session, target)), payload, target, refused);
    if (!isSent) refused();
  }

  /** A device talks all the time, so what it says does not keep a sender that has gone. */
  fromUart(path: string, payload: Uint8Array): void {
    const readers = [...this.sessions.values()].filter(({ target }) => target === path);
    if (readers.length === 0) this.node.drop('noListener');
    for (const session of readers.slice(-MAX_UART_READERS)) this.reply(session, payload);
  }

  async close(): Promise<void> {
    const sockets = [...this.sessions.values()].flatMap(({ socket }) => socket ?? []);
    this.sessions.clear();
    await Promise.all(sockets.map(closeSocket));
  }

  private reply({ from, port, session, treatment }: Session, payload: Uint8Array): void {
    const message = encodeMessage({ type: 'udp', port, session, reply: true, payload });
    this.node.send(from, PORTS.udp, message, treatment);
  }

  private touch(session: Session): void {
    session.usedAtMs = this.node.clock.nowMs();
    this.sessions.delete(keyOf(session));
    this.sessions.set(keyOf(session), session);
    this.prune();
  }

  private prune(): void {
    for (const [key, { socket, usedAtMs }] of this.sessions) {
      const leftMs = usedAtMs + SESSION_IDLE_MS - this.node.clock.nowMs();
      if (leftMs > 0 && this.sessions.size <= MAX_SESSIONS) return this.expiry.set(leftMs);
      this.sessions.delete(key);
      socket?.close();
    }
  }

  private open(session: Session, target: Endpoint): Socket {
    const socket = createSocket(isIPv6(target.host) ? 'udp6' : 'udp4');
    const isLoopback = target.host.startsWith('127.') || target.host === '::1';
    socket.on('error', () => this.node.drop('hostRefused'));
    socket.on('message', (payload, sender) => {
      if (sender.port !== target.port) return void this.node.drop('noListener');
      this.touch(session);
      this.reply(session, payload);
    });
    socket.bind(0, isLoopback ? target.host : undefined);
    return socket;
  }
}

function keyOf({ from, port, session }: Pick<Session, 'from' | 'port' | 'session'>): string {
  return `${from} ${port} ${session}`;
}
