import type { Clock } from '../../../hal/clock.js';
import type { Point } from '../../../sim-hal/movement.js';
import type { Treatment } from '../../protocol/dataplane/treatment.js';
import type { FlowHandle } from '../../protocol/traffic/session.js';
import type { FlowRequest } from '../../protocol/traffic/flow-request.js';

export interface Outflow extends Pick<FlowHandle, 'rateKbps' | 'close'> {
  send(payload: Uint8Array): void;
  onEvent(listener: () => void): void;
}

/** One run of a node, as an application that sends sees it. */
export interface Sender {
  send(to: number, port: number, payload: Uint8Array, treatment?: Treatment): void;
  openFlow(request: FlowRequest): Outflow;
}

/** The nodes that traffic and faults act on: those of a simulation, or with real ones among them. */
export interface Hosts {
  readonly clock: Clock;
  readonly ids: number[];
  isRunning(id: number): boolean;
  positionOf(id: number): Point;
  /** Only of a node that is running. */
  node(id: number): Sender;
  crash(id: number): void;
  restart(id: number): void;
}
