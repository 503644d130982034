import { decodeMessages, encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf, MessageType } from '../../../codecs/mesh/messages.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import type { Context } from '../support/context.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { randomBelow } from '../support/numbers.js';
import { Recent } from '../support/recent.js';

/** Askers have their own timeouts, so these only bound memory, and must outlast the slowest radio's answer. */
const MAX_OPEN_QUESTIONS = 4096;
const QUESTION_LIFETIME_MS = 600_000;

type Found = MessageOf<'found'>;
/** `routeBack` leads from this node to the sender. */
type Handler<M> = (message: M, routeBack: number[]) => void;
type OnAnswer = (path: readonly number[], rateBps?: number) => void;

interface Wait {
  readonly hopTimes: number;
  /** The tier whose hop time counts. The best by default. */
  readonly maxTier?: number;
  /** How long to wait for better answers after the first. */
  readonly gatherMs?: (first: readonly number[]) => number;
  /** Sees every answer, even one that comes after the asker has given up. */
  readonly note?: (found: Found) => void;
}

/** Carries questions and answers about paths between nodes that are not neighbours. */
export class SourceRouting {
  private readonly handlers = new Map<MessageType, Handler<Message>>();
  private readonly questions: Recent<number, (found: Found) => void>;
  private nextId: number;

  constructor(
    private readonly context: Context,
    private readonly links: LinkLayer,
    private readonly neighbors: NeighborTable,
  ) {
    this.questions = new Recent(context.clock, MAX_OPEN_QUESTIONS, QUESTION_LIFETIME_MS);
    this.nextId = randomBelow(context.random, MODULUS_16);
    links.on('routed', (routed, link) => this.receive(routed, link.peer));
    this.on('found', (found) => this.onFound(found));
  }

  on<T extends MessageType>(type: T, handler: Handler<MessageOf<T>>): void {
    this.handlers.set(type, handler as Handler<Message>);
  }

  /** An id for a question. Each answer is empty, or a path that starts at this node. */
  expect(onAnswer: OnAnswer): number {
    return this.open(({ path, rateBps }) => onAnswer(path, rateBps));
  }

  /** The same, for one outcome: the best of the paths that come in time, or none. */
  ask(
    { hopTimes, maxTier, gatherMs, note }: Wait,
    done: (path?: readonly number[]) => void,
  ): number {
    const { clock } = this.context;
    let best: Found | undefined;
    let isOver = false;
    const finish = (): void => {
      if (isOver) return;
      isOver = true;
      done(best?.path);
    };
    this.links.afterHopTimes(hopTimes, finish, maxTier);
    return this.open((found) => {
      const { path } = found;
      note?.(found);
      if (isOver) return;
      if (!best) clock.after(gatherMs?.(path) ?? 0, finish);
      if (path.length > 0 && (!best || isBetter(found, best))) best = found;
    });
  }

  /** `route` starts at this node, and may end there too. */
  send(route: number[], message: Message): void {
    if (route.length === 1) this.context.clock.after(0, () => this.deliver(message, route));
    else this.neighbors.send(route[1], { type: 'routed', route, body: encodeMessage(message) });
  }

  private open(onFound: (found: Found) => void): number {
    const id = this.nextId++ % MODULUS_16;
    this.questions.set(id, onFound);
    return id;
  }

  private receive(routed: MessageOf<'routed'>, from: number): void {
    const { route, body } = routed;
    const { counters, id } = this.context;
    const index = route.indexOf(id);
    if (route[index - 1] !== from) return counters.drop('malformedMessage');
    if (index < route.length - 1) return this.neighbors.send(route[index + 1], routed);
    for (const message of decodeMessages(body)) {
      if (message.type === 'unreadable') counters.drop(message.reason);
      else this.deliver(message, route);
    }
  }

  private deliver(message: Message, route: readonly number[]): void {
    const handler = this.handlers.get(message.type);
    if (handler) handler(message, route.toReversed());
    else this.context.counters.drop('unknownMessage');
  }

  private onFound(found: Found): void {
    const onFound = this.questions.get(found.id);
    const fits = found.path.length === 0 || found.path[0] === this.context.id;
    if (onFound && fits) onFound(found);
    else this.context.counters.drop('staleMessage');
  }
}

/** By cost where both tell theirs, and otherwise by length. */
function isBetter(one: Found, other: Found): boolean {
  return one.cost && other.cost ? one.cost < other.cost : one.path.length < other.path.length;
}
