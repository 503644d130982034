import type { Signal } from '../protocol/support/signal.js';
import type { EventReport, StateReport } from './reports.js';

/** What an operator asks of a node. Requests and responses are JSON, and checked where they are read. */
export type RequestHandler = (request: unknown, respond: (response: object) => void) => void;

/** Which uplink answers for a node's availability, and how long that node may be silent. */
export interface Claim {
  readonly via: number;
  readonly timeoutMs: number;
}

/** A way to the broker, for this node's reports and for those that it passes on. It never blocks. */
export interface Publisher {
  readonly isConnected: boolean;
  /** `isConnected` has changed. */
  readonly changed: Signal;
  /** The broker has told of a claim, or of its end. Heard once any node is followed. */
  readonly claimed: Signal<[node: number, claim: Claim | undefined]>;
  /** The broker has told of a followed node's availability, whoever published it. */
  readonly marked: Signal<[node: number, isOnline: boolean]>;
  follow(node: number): void;
  /** With none, the node has a connection of its own. It does not outlast this connection. */
  claim(node: number, claim: Claim | undefined): void;
  /** This node's own follows its connection without being told. */
  availability(node: number, isOnline: boolean): void;
  /** Replaces any of that node's that is still waiting. */
  state(report: StateReport): void;
  /** `done` is called once the broker has answered, and never if the event is dropped before. */
  event(report: EventReport, done?: () => void): void;
  /** Drops a node's state and availability, which are otherwise published again on each reconnection. */
  forget(node: number): void;
  /** Takes the requests to a node, until the returned function is called. */
  serve(node: number, handler: RequestHandler): () => void;
}
