import type { Signal } from '../protocol/support/signal.js';
import type { EventReport, StateReport } from './reports.js';

/** What an operator asks of a node. Requests and responses are JSON, and checked where they are read. */
export type RequestHandler = (request: unknown, respond: (response: object) => void) => void;

/** A way to the broker, for this node's reports and for those that it passes on. It never blocks. */
export interface Publisher {
  readonly isConnected: boolean;
  /** `isConnected` has changed. */
  readonly changed: Signal;
  /** Only for other nodes. This node's own follows its connection. */
  availability(node: number, isOnline: boolean): void;
  /** Replaces any of that node's that is still waiting. */
  state(report: StateReport): void;
  event(report: EventReport): void;
  /** Drops a node's state and availability, which are otherwise published again on each reconnection. */
  forget(node: number): void;
  /** Takes the requests to a node, until the returned function is called. */
  serve(node: number, handler: RequestHandler): () => void;
}
