import { EventEmitter, on, once } from 'node:events';
import { connect as connectSocket } from 'node:net';
import type { Socket } from 'node:net';
import { resolve } from 'node:path';
import { view } from '../../../codecs/bytes.js';
import { MAX_PAYLOAD_BYTES } from '../../../codecs/mesh/fields.js';
import type { CapturedFrame } from '../../../codecs/pcapng.js';
import { errorCode, errorText } from '../../../radios/device.js';
import { parseJson } from '../../fleet/json.js';
import type { EventReport, StateReport } from '../../fleet/reports.js';
import type { FlowEvent } from '../../protocol/support/events.js';
import type { Datagram } from '../../protocol/dataplane/datagram.js';
import { requireBytes } from '../../protocol/support/arguments.js';
import type { Treatment } from '../../protocol/dataplane/treatment.js';
import type { FlowRequest } from '../../protocol/traffic/flow-request.js';
import type { PingReply } from '../../protocol/traffic/pinger.js';
import type { SpeedResult } from '../../protocol/traffic/speed-test.js';
import type { SpeedRequest } from '../../protocol/traffic/speed-tester.js';
import type { NodeStanding } from '../../fleet/standing.js';
import type { NodeEntry } from '../names/node-table.js';
import { OperationError } from '../support/errors.js';
import { readLines } from './protocol.js';
import type { AgentLine, DrainState, WireFrame } from './protocol.js';

const MAX_LINE_LENGTH = 16 << 20;
const ANSWER_TIMEOUT_MS = 10_000;
/** This many parts of an order keep a line within what the agent reads. */
const PARTS_A_LINE = 128;

/** A flow that a running agent keeps for us, until we close it or disconnect. */
export interface RemoteFlow {
  readonly id: number;
  /** False if the agent dropped the packet, for instance for exceeding the granted rate. */
  send(payload: Uint8Array): Promise<boolean>;
  close(): Promise<void>;
}

/** With neither `name` nor `ids`, it is about the whole mesh. */
export interface NodeQuery {
  readonly name?: string;
  readonly ids?: readonly number[];
  readonly timeoutMs?: number;
}

/** Connects to the local socket of a running agent. */
export async function connect(path: string): Promise<Client> {
  const socket = connectSocket({ path: resolve(path) });
  try {
    await once(socket, 'connect');
    return new Client(socket);
  } catch (error) {
    const code = errorCode(error) ?? '';
    if (code === 'EACCES')
      throw new OperationError(
        `no permission to use ${path}; run as the agent's user, or with sudo`,
      );
    if (!['ENOENT', 'ECONNREFUSED'].includes(code))
      throw new OperationError(`${path}: ${errorText(error)}`);
    throw new OperationError(
      `no agent is running on ${path}; start one with "forehop run", or use sudo if it runs as root`,
    );
  }
}

export class Client {
  /** Settles when the connection has ended, from either side. */
  readonly closed: Promise<void>;
  private readonly pending = new Map<unknown, (line?: AgentLine) => void>();
  private readonly pushes = new EventEmitter().setMaxListeners(0);
  private nextId = 1;

  constructor(private readonly socket: Socket) {
    readLines(
      socket,
      MAX_LINE_LENGTH,
      (line) => this.receive(line),
      () => socket.destroy(),
    );
    socket.on('error', () => socket.destroy());
    this.closed = new Promise((resolve) => socket.on('close', () => resolve()));
    socket.on('close', () => this.pending.forEach((settle) => settle()));
    socket.on('close', () => this.pushes.emit('frame'));
  }

  get isOpen(): boolean {
    return this.socket.writable;
  }

  status(): Promise<StateReport> {
    return this.request({ command: 'status' });
  }

  /** Has the agent read its configuration again. Gives the keys that changed, or fails with the reason. */
  reload(): Promise<string[]> {
    return this.request({ command: 'reload' }, ({ changed }: { changed: string[] }) => changed);
  }

  /** Undefined if no reply came in time. */
  async ping(to: number, timeoutMs = 10_000): Promise<PingReply | undefined> {
    return (await this.request<PingReply | null>({ command: 'ping', to, timeoutMs })) ?? undefined;
  }

  /** Undefined if the node never answered. */
  async speed(request: SpeedRequest): Promise<SpeedResult | undefined> {
    const { durationMs = 5000, timeoutMs = 10_000 } = request;
    // The idle round trips may take twice the first answer's time, and the last answer is awaited too.
    const waitMs = durationMs + 4 * timeoutMs;
    const line = { ...request, command: 'speed' };
    return (await this.request<SpeedResult | null>(line, undefined, waitMs)) ?? undefined;
  }

  /** Has the link to a neighbour measured afresh, for the next `status`. */
  async probe(to: number, radio?: string): Promise<void> {
    await this.request({ command: 'probe', to, radio });
  }

  /** Settles when no flow passes through any more, or else when the time is up. */
  drain(timeoutMs = 10_000): Promise<DrainState> {
    return this.request({ command: 'drain', timeoutMs });
  }

  undrain(): Promise<DrainState> {
    return this.request({ command: 'undrain' });
  }

  /** The agent's frames until the connection ends, each with the number that were missed before it. */
  async capture(radio?: string): Promise<AsyncIterable<{ frame: CapturedFrame; missed: number }>> {
    const lines = on(this.pushes, 'frame') as AsyncIterable<[WireFrame?]>;
    await this.request({ command: 'capture', radio });
    return (async function* () {
      let nextSeq = 0;
      for await (const [line] of lines) {
        if (!line) return;
        yield {
          frame: { ...line, body: Buffer.from(line.body, 'base64') },
          missed: line.seq - nextSeq,
        };
        nextSeq = line.seq + 1;
      }
    })();
  }

  /** Settles when the nodes have answered, or else when the time is up, with what is known by then. */
  nodes({ name, ids, timeoutMs = 10_000 }: NodeQuery = {}): Promise<NodeEntry[]> {
    if (ids?.length === 0) return Promise.resolve([]);
    return this.request(
      { command: 'nodes', name, ids: ids?.join(), timeoutMs },
      objectsIn<NodeEntry>,
    );
  }

  /** Asks every node where it stands with its fleet's orders. */
  standings(timeoutMs = 10_000): Promise<NodeStanding[]> {
    return this.request({ command: 'standings', timeoutMs }, objectsIn<NodeStanding>);
  }

  /** Gives the agent the parts of a signed order to spread. Fails with the reason if it refuses them. */
  async order(parts: readonly Uint8Array[]): Promise<void> {
    const texts = parts.map((part) => view(part).toString('base64'));
    while (texts.length > 0)
      await this.request({ command: 'order', parts: texts.splice(0, PARTS_A_LINE).join() });
  }

  /** Settles once the agent's recent events have been heard. New ones keep coming. */
  async onEvent(listener: (event: EventReport) => void): Promise<void> {
    this.pushes.on('event', listener);
    await this.request({ command: 'events' });
  }

  /** Settles at once. The grant or refusal, and all later news, go to `onEvent`. */
  openFlow(request: FlowRequest, onEvent?: (event: FlowEvent) => void): Promise<RemoteFlow> {
    return this.request({ ...request, command: 'open' }, ({ flow }: { flow: number }) => {
      let closing: Promise<unknown> | undefined;
      if (onEvent) this.pushes.on(`flow ${flow}`, onEvent);
      return {
        id: flow,
        send: (payload) => this.transmit({ command: 'send', flow }, payload),
        close: async () => void (await (closing ??= this.request({ command: 'close', flow }))),
      };
    });
  }

  /** Sends as best effort. False if the agent dropped the packet. */
  send(to: number, port: number, payload: Uint8Array, treatment?: Treatment): Promise<boolean> {
    return this.transmit({ ...treatment, command: 'send', to, port }, payload);
  }

  broadcast(port: number, payload: Uint8Array): Promise<boolean> {
    return this.transmit({ command: 'broadcast', port }, payload);
  }

  async listen(port: number, listener: (datagram: Datagram) => void): Promise<void> {
    this.pushes.on(`port ${port}`, listener);
    await this.request({ command: 'listen', port });
  }

  close(): void {
    this.socket.destroySoon();
  }

  private transmit(request: object, bytes: Uint8Array): Promise<boolean> {
    requireBytes(bytes);
    // One byte too many is enough for the agent to count the drop, and keeps the line short.
    const payload = view(bytes).toString('base64', 0, MAX_PAYLOAD_BYTES + 1);
    return this.request({ ...request, payload }, ({ accepted }: { accepted: boolean }) => accepted);
  }

  /** `read` runs before the next line is looked at, so it can subscribe without missing one. */
  private request<Result, Raw = Result>(
    request: Record<string, unknown> & { timeoutMs?: number },
    read?: (raw: Raw) => Result,
    waitMs = request.timeoutMs ?? 0,
  ): Promise<Result> {
    const id = this.nextId++;
    return new Promise((resolve, reject) => {
      const settle = (line?: AgentLine): void => {
        clearTimeout(timer);
        this.pending.delete(id);
        if (!line || !('result' in line)) {
          const reason = line && 'error' in line ? line.error : 'the agent did not answer';
          reject(new OperationError(reason));
        } else if (!read) {
          resolve(line.result as Result);
        } else if (isObject(line.result)) {
          resolve(read(line.result as Raw));
        } else {
          reject(new OperationError('the answer makes no sense; is this the socket of an agent?'));
        }
      };
      const timer = setTimeout(() => settle(), ANSWER_TIMEOUT_MS + waitMs);
      this.pending.set(id, settle);
      if (this.socket.writable) this.socket.write(`${JSON.stringify({ ...request, id })}\n`);
      else settle();
    });
  }

  private receive(text: string): void {
    const line = parse(text);
    if (!line) {
      this.socket.destroy();
    } else if ('event' in line) {
      this.pushes.emit('event', line.event);
    } else if ('flowEvent' in line) {
      const { flow, type } = line.flowEvent;
      this.pushes.emit(`flow ${flow}`, line.flowEvent);
      if (type === 'closed') this.pushes.removeAllListeners(`flow ${flow}`);
    } else if ('frame' in line) {
      this.pushes.emit('frame', line.frame);
    } else if ('datagram' in line) {
      const { datagram } = line;
      this.pushes.emit(`port ${datagram.port}`, {
        ...datagram,
        payload: Buffer.from(datagram.payload, 'base64'),
      });
    } else {
      this.pending.get(line.id)?.(line);
    }
  }
}

/** Undefined when whatever listens on the socket is no agent. A newer one may add kinds of line. */
function parse(text: string): AgentLine | undefined {
  const line = parseJson(text);
  if (!isObject(line)) return undefined;
  const { event = {}, flowEvent = { flow: 0 }, datagram = { port: 0, payload: '' }, error } = line;
  const { frame = { body: '' } } = line;
  const isSound =
    isObject(frame) &&
    typeof frame.body === 'string' &&
    isObject(event) &&
    isObject(flowEvent) &&
    typeof flowEvent.flow === 'number' &&
    isObject(datagram) &&
    typeof datagram.port === 'number' &&
    typeof datagram.payload === 'string' &&
    (error === undefined || typeof error === 'string');
  return isSound ? (line as AgentLine) : undefined;
}

function objectsIn<Item>(list: unknown): Item[] {
  return Array.isArray(list) ? (list.filter(isObject) as Item[]) : [];
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
