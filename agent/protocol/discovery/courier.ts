import { decodeMessages, encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import { MODULUS_16 } from '../../../codecs/sequence.js';
import type { Context } from '../context.js';
import type { LinkLayer } from '../link/link-layer.js';
import type { NeighborTable } from '../neighbors/neighbor-table.js';
import { randomBelow } from '../support/numbers.js';
import { Recent } from '../support/recent.js';
import { Signal } from '../support/signal.js';

const MAX_OPEN_QUESTIONS = 4096;
const QUESTION_LIFETIME_MS = 600_000;

type OnAnswer = (path: readonly number[], rateBps?: number) => void;

/** Carries questions and answers about paths between nodes that are not neighbours. */
export class Courier {
  /** A message other than an answer has arrived, with the route that leads back to its sender. */
  readonly arrived = new Signal<[message: Message, routeBack: number[]]>();
  private readonly questions: Recent<number, OnAnswer>;
  private nextId: number;

  constructor(
    private readonly context: Context,
    links: LinkLayer,
    private readonly neighbors: NeighborTable,
  ) {
    this.questions = new Recent(context.clock, MAX_OPEN_QUESTIONS, QUESTION_LIFETIME_MS);
    this.nextId = randomBelow(context.random, MODULUS_16);
    links.on('routed', (routed, link) => this.receive(routed, link.peer));
  }

  /** An id for a question. Each answer is empty, or a path that starts at this node. */
  expect(onAnswer: OnAnswer): number {
    const id = this.nextId++ % MODULUS_16;
    this.questions.set(id, onAnswer);
    return id;
  }

  /** `route` starts at this node. */
  send(route: number[], message: Message): void {
    this.neighbors.send(route[1], { type: 'routed', route, body: encodeMessage(message) });
  }

  private receive(routed: MessageOf<'routed'>, from: number): void {
    const { route, body } = routed;
    const { counters, id } = this.context;
    const index = route.indexOf(id);
    if (route[index - 1] !== from) return counters.drop('malformedMessage');
    if (index < route.length - 1) return this.neighbors.send(route[index + 1], routed);
    for (const message of decodeMessages(body)) {
      if (message.type === 'unreadable') counters.drop(message.reason);
      else if (message.type === 'found') this.answered(message);
      else this.arrived.emit(message, route.toReversed());
    }
  }

  private answered({ id, path, rateBps }: MessageOf<'found'>): void {
    const onAnswer = this.questions.get(id);
    const fits = path.length === 0 || path[0] === this.context.id;
    if (!onAnswer || !fits) return this.context.counters.drop('staleMessage');
    onAnswer(path, rateBps);
  }
}
