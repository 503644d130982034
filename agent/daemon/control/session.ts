import type { Socket } from 'node:net';
import { concat, view } from '../../../codecs/bytes.js';
import { MAX_NODE_ID } from '../../../codecs/mesh/frame.js';
import type { Reporting } from '../../fleet/reports.js';
import { FIRST_APPLICATION_PORT } from '../../protocol/dataplane/datagram.js';
import type { Treatment } from '../../protocol/dataplane/treatment.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import type { FlowHandle } from '../../protocol/traffic/session.js';
import { requireWhole } from '../../protocol/support/arguments.js';
import type { Directory } from '../names/directory.js';
import { OperationError } from '../support/errors.js';
import { readLines } from './protocol.js';
import type { AgentLine, DrainState } from './protocol.js';

const MAX_LINE_LENGTH = 65_536;
const MAX_UNREAD_BYTES = 8 << 20;
const DEFAULT_TIMEOUT_MS = 10_000;
const MAX_TIMEOUT_MS = 3_600_000;

/** Numbers are checked where they are used, by functions that say what is wrong with them. */
interface Request extends Treatment {
  readonly id?: unknown;
  readonly command?: unknown;
  readonly to: number;
  readonly port: number;
  readonly flow?: number;
  readonly rateKbps?: number;
  readonly minRateKbps?: number;
  readonly maxDelayMs?: number;
  readonly timeoutMs?: number;
  readonly payload?: unknown;
  readonly name?: string | number;
  readonly ids?: string | number;
  readonly parts?: unknown;
  readonly radio?: string;
  readonly durationMs?: number;
  readonly maxKbps?: number;
}

export interface Served extends Reporting {
  reload(): Promise<readonly string[]>;
  takeOrder(parts: readonly Uint8Array[]): void;
}

/** One program's connection to the agent. Its flows and subscriptions end with it. */
export class Session {
  private readonly flows = new Map<number, FlowHandle>();
  private readonly subscriptions = new Map<number | 'events' | 'capture' | 'speed', () => void>();
  private readonly commands = new Map<unknown, (request: Request) => unknown>([
    ['status', () => this.agent.status()],
    ['reload', async () => ({ changed: await this.agent.reload() })],
    ['events', () => this.followEvents()],
    ['ping', (request) => this.ping(request)],
    ['speed', (request) => this.measureSpeed(request)],
    ['probe', ({ to, radio }) => this.node.probe(to, radio)],
    ['capture', (request) => this.capture(request)],
    ['drain', (request) => this.drain(request)],
    ['undrain', () => (this.node.undrain(), this.drainState)],
    ['nodes', (request) => this.nodes(request)],
    ['order', (request) => this.agent.takeOrder(partsOf(request))],
    ['standings', (request) => this.standings(request)],
    ['open', (request) => this.open(request)],
    ['send', (request) => ({ accepted: this.send(request) })],
    [
      'broadcast',
      (request) => ({ accepted: this.node.broadcast(portOf(request), payloadOf(request)) }),
    ],
    ['listen', (request) => this.listen(portOf(request))],
    ['close', (request) => this.flowOf(request).close()],
  ]);

  constructor(
    private readonly socket: Socket,
    private readonly node: MeshNode,
    private readonly agent: Served,
    private readonly directory: Directory,
  ) {
    const tooLong = (): void =>
      void socket.end(lineOf({ error: `a line may have at most ${MAX_LINE_LENGTH} characters` }));
    const serving = new Set<Promise<unknown>>();
    const onLine = (line: string): void => {
      const served: Promise<unknown> = this.serve(line).then(() => serving.delete(served));
      serving.add(served);
    };
    readLines(socket, MAX_LINE_LENGTH, onLine, tooLong);
    // A program may say all that it has to say, and only then read.
    socket.on('end', () => void Promise.all(serving).then(() => socket.end()));
    socket.on('close', () => {
      for (const flow of this.flows.values()) flow.close();
      for (const unsubscribe of this.subscriptions.values()) unsubscribe();
    });
  }

  private async serve(line: string): Promise<void> {
    let id: unknown;
    try {
      const request = parse(line);
      id = request.id;
      const run = this.commands.get(request.command);
      if (!run)
        throw new RangeError(`command must be one of: ${[...this.commands.keys()].join(', ')}`);
      const result = run(request);
      this.answer({ id, result: (result instanceof Promise ? await result : result) ?? null });
    } catch (error) {
      if (!(error instanceof RangeError || error instanceof OperationError)) throw error;
      this.answer({ id, error: error.message });
    }
  }

  private followEvents(): void {
    if (this.subscriptions.has('events')) return;
    this.subscriptions.set(
      'events',
      this.agent.onEvent((event) => this.push({ event })),
    );
  }

  private ping({ to, timeoutMs = DEFAULT_TIMEOUT_MS }: Request): Promise<unknown> {
    requireWhole('timeoutMs', timeoutMs, 1, MAX_TIMEOUT_MS);
    return new Promise((resolve) => this.node.ping(to, timeoutMs, resolve));
  }

  /** A test ends with the connection that asked for it. */
  private measureSpeed(request: Request): Promise<unknown> {
    return new Promise((resolve) => {
      this.subscriptions.set('speed', this.node.measureSpeed(request, resolve));
    });
  }

  private capture({ radio }: Request): void {
    // The wall clock has only whole milliseconds, so it is read once.
    const wallOffsetMs = Date.now() - performance.now();
    let seq = 0;
    const stop = this.node.onFrame(({ header: { from, to, counter }, body, ...rest }) => {
      const timeUs = Math.round(1000 * (wallOffsetMs + performance.now()));
      const text = view(concat(body)).toString('base64');
      this.push({ frame: { ...rest, timeUs, from, to, counter, body: text, seq: seq++ } });
    }, radio);
    this.subscriptions.get('capture')?.();
    this.subscriptions.set('capture', stop);
  }

  private drain({ timeoutMs = DEFAULT_TIMEOUT_MS }: Request): Promise<DrainState> {
    requireWhole('timeoutMs', timeoutMs, 1, MAX_TIMEOUT_MS);
    return new Promise((resolve) => this.node.drain(timeoutMs, () => resolve(this.drainState)));
  }

  private get drainState(): DrainState {
    return { drained: !!this.node.status().drained, relayedFlows: this.node.relayedFlows };
  }

  private nodes({ name, ids, timeoutMs = DEFAULT_TIMEOUT_MS }: Request): Promise<unknown> {
    const { directory } = this;
    const wanted = ids === undefined ? undefined : String(ids).split(',').map(Number);
    requireWhole('timeoutMs', timeoutMs, 1, MAX_TIMEOUT_MS);
    for (const id of wanted ?? []) requireWhole('each of ids', id, 1, MAX_NODE_ID);
    return new Promise((resolve) => {
      if (name !== undefined) directory.find(String(name), timeoutMs, resolve);
      else if (wanted) directory.describe([...new Set(wanted)], timeoutMs, resolve);
      else directory.survey(timeoutMs, resolve);
    });
  }

  private standings({ timeoutMs = DEFAULT_TIMEOUT_MS }: Request): Promise<unknown> {
    requireWhole('timeoutMs', timeoutMs, 1, MAX_TIMEOUT_MS);
    return new Promise((resolve) => this.directory.surveyStandings(timeoutMs, resolve));
  }

  private open(request: Request): { flow: number } {
    const flow = this.node.openFlow({ ...request, port: portOf(request) });
    this.flows.set(flow.id, flow);
    flow.onEvent((flowEvent) => {
      if (flowEvent.type === 'closed') this.flows.delete(flow.id);
      this.push({ flowEvent });
    });
    return { flow: flow.id };
  }

  private send(request: Request): boolean {
    const payload = payloadOf(request);
    if (request.flow !== undefined) return this.flowOf(request).send(payload);
    return this.node.send(request.to, portOf(request), payload, request);
  }

  private listen(port: number): void {
    if (this.subscriptions.has(port)) return;
    const unsubscribe = this.node.listen(port, (datagram) =>
      this.push({ datagram: { ...datagram, payload: view(datagram.payload).toString('base64') } }),
    );
    this.subscriptions.set(port, unsubscribe);
  }

  private flowOf({ flow: id }: Request): FlowHandle {
    const flow = id === undefined ? undefined : this.flows.get(id);
    if (!flow) throw new RangeError('flow must be the number of an open flow of this connection');
    return flow;
  }

  /** A program that does not read its answers is not read from either. */
  private answer(line: AgentLine): void {
    if (!this.socket.writable) return;
    this.socket.write(lineOf(line));
    if (this.socket.writableLength > MAX_UNREAD_BYTES && !this.socket.isPaused()) {
      this.socket.pause().once('drain', () => this.socket.resume());
    }
  }

  private push(line: AgentLine): void {
    if (this.socket.writable && this.socket.writableLength <= MAX_UNREAD_BYTES)
      this.socket.write(lineOf(line));
    // The end of its own flows is no news to a program that has gone.
    else if (this.socket.writable || 'datagram' in line) this.node.drop('slowClient');
  }
}

function lineOf(line: AgentLine): string {
  return `${JSON.stringify(line)}\n`;
}

/** Requests are flat, so that no value in one can be costly or odd to print in an answer. */
function parse(line: string): Request {
  try {
    const request: unknown = JSON.parse(line);
    const isFlat = (values: unknown[]): boolean =>
      values.every((value) => typeof value !== 'object');
    if (request && typeof request === 'object') {
      const given = Object.entries(request).filter(([, value]) => value !== null);
      if (isFlat(given.map(([, value]) => value))) return Object.fromEntries(given) as Request;
    }
  } catch {
    // Refused below, like any other line that is no request.
  }
  throw new RangeError('each line must be a flat JSON object, such as {"command":"status"}');
}

function portOf({ port }: Request): number {
  requireWhole('port', port, FIRST_APPLICATION_PORT, 0xffff);
  return port;
}

function partsOf({ parts }: Request): Uint8Array[] {
  if (typeof parts === 'string') return parts.split(',').map((part) => Buffer.from(part, 'base64'));
  throw new RangeError('parts must be the parts of an order in base64, with commas between them');
}

function payloadOf({ payload }: Request): Uint8Array {
  if (typeof payload === 'string' && /^[\w+/-]*={0,2}$/.test(payload))
    return Buffer.from(payload, 'base64');
  throw new RangeError('payload must be base64 text');
}
