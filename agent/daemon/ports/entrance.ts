import { isDeepStrictEqual } from 'node:util';
import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import { formatEndpoint } from '../../../radios/datagram-socket.js';
import type { Endpoint } from '../../../radios/datagram-socket.js';
import { PatientSocket } from '../../../radios/patient-socket.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { randomBelow } from '../../protocol/support/numbers.js';
import { Recent } from '../../protocol/support/recent.js';
import { checked, parseEndpoint } from '../input/addresses.js';
import type { ForwardConfig } from '../config/schema.js';
import { OperationError } from '../support/errors.js';
import { OnDemandFlow } from '../support/on-demand-flow.js';
import type { Change } from '../support/resources.js';
import { SESSION_IDLE_MS } from './exit.js';
import { isUartPath } from './uart.js';
import type { Uarts } from './uarts.js';

const MAX_CLIENTS = 1024;

/** One local port, and where it leads. */
interface Door {
  /** None for a serial port. */
  readonly socket?: PatientSocket;
  readonly config: ForwardConfig;
  readonly flow: OnDemandFlow;
}

/** By the address that each listens on, or its serial port's path. */
type Doors = ReadonlyMap<string, Door>;

interface Client {
  readonly door: string;
  /** None at a serial port. */
  readonly endpoint?: Endpoint;
  readonly node: number;
}

/** The near end of UDP forwarding: local ports whose datagrams go to a port of another node. */
export class Entrance {
  private doors: Doors = new Map();
  /** Each local sender has a session number, so that replies find their way back to it. */
  private readonly sessions: Recent<string, number>;
  private readonly clients: Recent<number, Client>;
  private nextSession: number;

  constructor(
    private readonly node: MeshNode,
    private readonly uarts: Uarts,
  ) {
    this.sessions = new Recent(node.clock, MAX_CLIENTS, SESSION_IDLE_MS);
    this.clients = new Recent(node.clock, MAX_CLIENTS, SESSION_IDLE_MS);
    this.nextSession = randomBelow(node.random, MODULUS_16);
  }

  get problems(): string[] {
    return [...this.doors.values()].flatMap(({ socket }) =>
      socket?.error ? `forward: ${socket.error.message}` : [],
    );
  }

  /** Binds the ports that are new. One that stays keeps its socket, and so loses no datagram. */
  async prepare(forwards: readonly ForwardConfig[]): Promise<Change> {
    const doors = new Map<string, Door>();
    const discard = (): Promise<void> => closeAll(doors, this.doors);
    try {
      for (const config of forwards) {
        const endpoint = isUartPath(config.listen)
          ? undefined
          : checked(parseEndpoint(config.listen, '127.0.0.1'));
        const key = endpoint ? formatEndpoint(endpoint) : config.listen;
        if (doors.has(key)) throw new OperationError(`forward listens on ${key} twice; keep one`);
        const former = this.doors.get(key);
        const socket = former?.socket ?? (endpoint && (await this.bind(endpoint)));
        const isSame = former && isDeepStrictEqual(former.config, config);
        doors.set(key, isSame ? former : { socket, config, flow: this.flowFor(config) });
      }
    } catch (error) {
      await discard();
      throw error;
    }
    const apply = (): Promise<void> => {
      const former = this.doors;
      this.doors = doors;
      for (const [key, door] of former) if (doors.get(key) !== door) door.flow.close();
      return closeAll(former, doors);
    };
    return { apply, discard };
  }

  reply(from: number, session: number, payload: Uint8Array): void {
    const client = this.clients.get(session);
    const door = client?.node === from && this.doors.get(client.door);
    if (!door) return void this.node.drop('noListener');
    this.clients.set(session, client);
    const [{ socket }, { endpoint }] = [door, client];
    const isSent =
      socket && endpoint ? socket.send(payload, endpoint) : this.uarts.send(client.door, payload);
    if (!isSent) this.node.drop('hostRefused');
  }

  close(): Promise<void> {
    const { doors } = this;
    this.doors = new Map();
    return closeAll(doors, this.doors);
  }

  /** An address that the host lacks is waited for, but a port that is taken is a mistake. */
  private async bind(endpoint: Endpoint): Promise<PatientSocket> {
    const key = formatEndpoint(endpoint);
    const socket = await PatientSocket.open(endpoint, {
      datagram: (payload, from) => this.forward(key, payload, from),
      failed: () => this.node.drop('hostRefused'),
    });
    const { refusal } = socket;
    if (!refusal) return socket;
    await socket.close();
    if (![...this.doors.keys()].some((door) => door.endsWith(`:${endpoint.port}`))) throw refusal;
    throw new OperationError(
      `forward still listens on port ${endpoint.port} at another address; remove that entry, reload, and then add the new one`,
    );
  }

  private flowFor(config: ForwardConfig): OnDemandFlow {
    return new OnDemandFlow(this.node, { ...config, to: config.node, port: PORTS.udp });
  }

  has(door: string): boolean {
    return this.doors.has(door);
  }

  forward(door: string, payload: Uint8Array, endpoint?: Endpoint): void {
    const { config, flow } = this.doors.get(door) ?? {};
    if (!config || !flow) return void this.node.drop('noListener');
    const session = this.sessionFor({ door, endpoint, node: config.node });
    const message = encodeMessage({
      type: 'udp',
      port: config.port,
      session,
      reply: false,
      payload,
    });
    flow.send(message);
  }

  private sessionFor(client: Client): number {
    const key = `${client.door} ${client.endpoint && formatEndpoint(client.endpoint)}`;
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

async function closeAll(doors: Doors, except: Doors): Promise<void> {
  const closing = [...doors].filter(([key]) => !except.has(key));
  await Promise.all(closing.flatMap(([, { socket }]) => socket?.close() ?? []));
}
