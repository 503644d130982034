import type { Clock } from '../../hal/clock.js';
import type { Claim } from './publisher.js';
import type { EventReport, StateReport } from './reports.js';

export const OUTBOX_LIMITS = {
  nodes: 8192,
  stateBytes: 16 << 20,
  events: 4096,
  eventBytes: 1 << 20,
  responses: 256,
  responseBytes: 2 << 20,
  messageBytes: 1 << 20,
  /** A node that has been silent for this long has been retired, and is not brought back. */
  silenceMs: 24 * 3_600_000,
} as const;

export interface Letter {
  readonly node: number;
  readonly kind: 'availability' | 'state' | 'event' | 'response' | 'relay';
  readonly payload: string;
  /** The broker has answered. */
  readonly done?: () => void;
}

/** What the broker should retain of one node. */
interface Picture {
  heardAtMs: number;
  isOnline?: boolean;
  /** The text lacks `sampleAgeMs`, which is known only when it leaves. */
  state?: { readonly json: string; readonly bytes: number; readonly sampledAtMs: number };
}

/**
 * What waits for the broker: each node's latest state and availability, and the newest events and
 * responses. The former stay after they are sent, for a broker that comes back with no memory.
 */
export class Outbox {
  readonly dropped = { state: 0, event: 0, response: 0 };
  /** The longest silent comes first. */
  private readonly pictures = new Map<number, Picture>();
  private readonly due = { availability: new Set<number>(), state: new Set<number>() };
  private readonly claims = new Map<number, Letter>();
  private readonly queues = {
    event: new Newest(OUTBOX_LIMITS.events, OUTBOX_LIMITS.eventBytes, () => this.dropped.event++),
    response: new Newest(
      OUTBOX_LIMITS.responses,
      OUTBOX_LIMITS.responseBytes,
      () => this.dropped.response++,
    ),
  };
  private stateBytes = 0;
  private isEventsTurn = false;

  constructor(private readonly clock: Clock) {}

  availability(node: number, isOnline: boolean): void {
    this.touch(node).isOnline = isOnline;
    this.due.availability.add(node);
    this.trim();
  }

  state({ sampleAgeMs = 0, ...report }: StateReport): void {
    const json = JSON.stringify(report);
    const bytes = Buffer.byteLength(json);
    if (bytes > OUTBOX_LIMITS.messageBytes) return void this.dropped.state++;
    const picture = this.touch(report.id);
    this.stateBytes += bytes - (picture.state?.bytes ?? 0);
    picture.state = { json, bytes, sampledAtMs: this.clock.nowMs() - sampleAgeMs };
    this.due.state.add(report.id);
    this.trim();
  }

  claim(node: number, claim: Claim | undefined): void {
    this.claims.set(node, { node, kind: 'relay', payload: JSON.stringify(claim ?? {}) });
  }

  event(report: EventReport, done?: () => void): void {
    const payload = JSON.stringify(report);
    this.queues.event.push({ node: report.node, kind: 'event', payload, done });
  }

  response(node: number, response: object): void {
    this.queues.response.push({ node, kind: 'response', payload: JSON.stringify(response) });
  }

  forget(node: number): void {
    this.stateBytes -= this.pictures.get(node)?.state?.bytes ?? 0;
    this.pictures.delete(node);
    this.due.availability.delete(node);
    this.due.state.delete(node);
  }

  /** Makes the whole picture due again, and takes back what the broker never acknowledged. */
  rewind(unacknowledged: readonly Letter[]): void {
    for (const letter of unacknowledged.toReversed()) {
      if (letter.kind === 'event' || letter.kind === 'response')
        this.queues[letter.kind].putBack(letter);
    }
    this.claims.clear();
    this.trim();
    for (const [node, { isOnline, state }] of this.pictures) {
      if (isOnline !== undefined) this.due.availability.add(node);
      if (state) this.due.state.add(node);
    }
  }

  /** States and events take turns, so that a backlog of one never holds up the other. */
  take(): Letter | undefined {
    const urgent = this.takeClaim() ?? this.takeAvailability() ?? this.queues.response.shift();
    if (urgent) return urgent;
    this.isEventsTurn = !this.isEventsTurn;
    const { event: events } = this.queues;
    return (this.isEventsTurn ? events.shift() : undefined) ?? this.takeState() ?? events.shift();
  }

  private takeClaim(): Letter | undefined {
    const [letter] = this.claims.values();
    if (letter) this.claims.delete(letter.node);
    return letter;
  }

  private takeAvailability(): Letter | undefined {
    const [node] = this.due.availability;
    if (node === undefined) return undefined;
    const isOnline = this.pictures.get(node)?.isOnline;
    // A state that followed `offline` would look like a sign of life.
    if (!isOnline && this.due.state.has(node)) return this.takeState([node]);
    this.due.availability.delete(node);
    return { node, kind: 'availability', payload: isOnline ? 'online' : 'offline' };
  }

  private takeState([node]: Iterable<number> = this.due.state): Letter | undefined {
    const state = node === undefined ? undefined : this.pictures.get(node)?.state;
    if (node === undefined || !state) return undefined;
    this.due.state.delete(node);
    const sampleAgeMs = Math.round(this.clock.nowMs() - state.sampledAtMs);
    const payload = `${state.json.slice(0, -1)},"sampleAgeMs":${sampleAgeMs}}`;
    return { node, kind: 'state', payload };
  }

  private touch(node: number): Picture {
    const picture = { ...this.pictures.get(node), heardAtMs: this.clock.nowMs() };
    this.pictures.delete(node);
    this.pictures.set(node, picture);
    return picture;
  }

  private trim(): void {
    const { nodes, stateBytes, silenceMs } = OUTBOX_LIMITS;
    for (const [node, { heardAtMs }] of this.pictures) {
      const hasRoom = this.pictures.size <= nodes && this.stateBytes <= stateBytes;
      if (hasRoom && this.clock.nowMs() - heardAtMs < silenceMs) return;
      if (this.due.state.has(node)) this.dropped.state++;
      this.forget(node);
    }
  }
}

/** A queue that makes room by dropping its oldest. */
class Newest {
  private readonly letters: Letter[] = [];
  private bytes = 0;

  constructor(
    private readonly maxCount: number,
    private readonly maxBytes: number,
    private readonly countDrop: () => void,
  ) {}

  push(letter: Letter): void {
    this.insert(this.letters.length, letter);
  }

  putBack(letter: Letter): void {
    this.insert(0, letter);
  }

  shift(): Letter | undefined {
    const letter = this.letters.shift();
    this.bytes -= Buffer.byteLength(letter?.payload ?? '');
    return letter;
  }

  private insert(at: number, letter: Letter): void {
    const bytes = Buffer.byteLength(letter.payload);
    if (bytes > OUTBOX_LIMITS.messageBytes) return this.countDrop();
    this.letters.splice(at, 0, letter);
    this.bytes += bytes;
    while (this.letters.length > this.maxCount || this.bytes > this.maxBytes) {
      this.shift();
      this.countDrop();
    }
  }
}
