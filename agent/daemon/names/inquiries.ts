import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import { MAX_KNOWN_IDS } from '../../../codecs/mesh/name-messages.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Alarm } from '../../protocol/support/alarm.js';
import { clamp } from '../../protocol/support/numbers.js';
import { TokenBucket } from '../../protocol/support/token-bucket.js';
import { ANSWERS, SPREAD } from './responder.js';

/** The time for a question to cross the mesh, and for its answers to come back. */
const CROSSING_HOP_TIMES = 24;
/** There may be many nodes that we have not heard of, so the answers to a survey are spread at least this far. */
const SURVEY_HOP_TIMES = 24;
/** Floods are not acknowledged, so a question is given up only after this many rounds with no new answer. */
const QUIET_ROUNDS = 3;
/** Questions flood the mesh, so one is sent in this many hop times, after a burst. */
const QUESTIONS = { hopTimesEach: 20, burst: 16 };
/** Past this many that wait, a caller must do with what is known already. */
const MAX_CALLERS = 256;

/** With neither `name` nor `ids`, it is for all nodes. */
export interface Question {
  /** In the form in which names are compared. */
  readonly name?: string;
  readonly ids?: readonly number[];
  /** The nodes that should answer, going by what is known. */
  readonly expected: readonly number[];
}

interface Inquiry {
  readonly question: Question;
  readonly answered: Set<number>;
  readonly callers: Set<() => void>;
  readonly alarm: Alarm;
  quietRounds: number;
  hasNews: boolean;
}

/** The questions that this node has put to the mesh. Each is repeated in rounds until no more answers come. */
export class Inquiries {
  private readonly open = new Map<string, Inquiry>();
  private readonly budget: TokenBucket;
  private callers = 0;

  constructor(
    private readonly node: MeshNode,
    /** Hears of the expected nodes that have not answered in any round. */
    private readonly missed: (ids: readonly number[]) => void,
  ) {
    this.budget = new TokenBucket(node.clock, 0, QUESTIONS.burst);
  }

  /** Calls back when the answers are in or the time is up. Those who ask the same meanwhile share them. */
  ask(question: Question, timeoutMs: number, done: () => void): void {
    if (this.callers >= MAX_CALLERS || this.node.isAlone) return done();
    const inquiry = this.open.get(keyOf(question)) ?? this.start(question);
    const leave = (): void => {
      timer.cancel();
      inquiry.callers.delete(leave);
      this.callers--;
      done();
    };
    const timer = this.node.clock.after(timeoutMs, leave);
    inquiry.callers.add(leave);
    this.callers++;
  }

  /** A node has told its name, which is given in the form for comparing. */
  take(id: number, name: string | undefined): void {
    for (const inquiry of [...this.open.values()]) {
      const { question, answered } = inquiry;
      if (answered.has(id) || !isFor(question, id, name)) continue;
      answered.add(id);
      inquiry.hasNews = true;
      if (question.ids?.every((one) => answered.has(one))) this.finish(inquiry);
    }
  }

  private start(question: Question): Inquiry {
    const inquiry: Inquiry = {
      question,
      answered: new Set(),
      callers: new Set(),
      alarm: new Alarm(this.node.clock, () => this.endRound(inquiry)),
      quietRounds: 0,
      hasNews: false,
    };
    this.open.set(keyOf(question), inquiry);
    this.startRound(inquiry);
    return inquiry;
  }

  private startRound(inquiry: Inquiry): void {
    const [{ node, budget }, { question, answered }] = [this, inquiry];
    const { name, ids } = question;
    const least = name || ids ? SPREAD.least : SURVEY_HOP_TIMES;
    const spread = clamp(ANSWERS.hopTimesEach * missingOf(inquiry).length, least, SPREAD.most);
    budget.retune(1000 / (QUESTIONS.hopTimesEach * node.hopTimeMs), QUESTIONS.burst);
    const query = encodeMessage({
      type: 'nodeQuery',
      spread,
      name: name ? Buffer.from(name) : undefined,
      ids: ids && [...ids],
      known: answered.size > 0 ? [...answered].slice(0, MAX_KNOWN_IDS) : undefined,
    });
    // A round in which nothing was asked says nothing of who is there.
    inquiry.hasNews = !budget.take() || !node.broadcast(PORTS.names, query);
    inquiry.alarm.set((spread + CROSSING_HOP_TIMES) * node.hopTimeMs);
  }

  private endRound(inquiry: Inquiry): void {
    const { question, answered, hasNews, callers } = inquiry;
    inquiry.quietRounds = hasNews ? 0 : inquiry.quietRounds + 1;
    const missing = missingOf(inquiry);
    // Where unknown nodes have answered, there may be more, which one lost flood would hide.
    const isAsExpected = !hasNews && answered.size === question.expected.length;
    const isComplete =
      answered.size > 0 && missing.length === 0 && (!!question.name || isAsExpected);
    const isExhausted = inquiry.quietRounds >= QUIET_ROUNDS;
    if (isExhausted) this.missed(missing);
    if (isComplete || isExhausted || callers.size === 0) this.finish(inquiry);
    else this.startRound(inquiry);
  }

  private finish({ question, alarm, callers }: Inquiry): void {
    alarm.clear();
    this.open.delete(keyOf(question));
    for (const leave of [...callers]) leave();
  }
}

/** Whether a node with this id and name is among those asked. */
export function isFor(question: Omit<Question, 'expected'>, id: number, name?: string): boolean {
  return (question.name ?? name) === name && (question.ids?.includes(id) ?? true);
}

function keyOf({ name, ids }: Question): string {
  return JSON.stringify([name, ids]);
}

function missingOf({ question, answered }: Inquiry): number[] {
  return question.expected.filter((id) => !answered.has(id));
}
