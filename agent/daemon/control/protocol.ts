// The local socket speaks one JSON object a line. firmware-docs/reference/api.md describes each.
import type { Socket } from 'node:net';
import { StringDecoder } from 'node:string_decoder';
import type { CapturedFrame } from '../../../codecs/pcapng.js';
import type { EventReport } from '../../fleet/reports.js';
import type { FlowEvent } from '../../protocol/support/events.js';

export interface WireDatagram {
  readonly from: number;
  readonly port: number;
  readonly hops: number;
  readonly broadcast: boolean;
  /** Base64. */
  readonly payload: string;
}

export interface WireFrame extends Omit<CapturedFrame, 'body'> {
  /** Base64. */
  readonly body: string;
  /** Counts this connection's frames from 0, so that a gap shows those that it read too slowly. */
  readonly seq: number;
}

export interface DrainState {
  readonly drained: boolean;
  /** The flows that still pass through. */
  readonly relayedFlows: number;
}

/** A line from the agent. */
export type AgentLine =
  | { readonly id?: unknown; readonly result: unknown }
  | { readonly id?: unknown; readonly error: string }
  | { readonly event: EventReport }
  | { readonly flowEvent: FlowEvent }
  | { readonly datagram: WireDatagram }
  | { readonly frame: WireFrame };

/** Calls back with each line that is not blank. A line past the limit ends the reading. */
export function readLines(
  socket: Socket,
  maxLength: number,
  onLine: (line: string) => void,
  onTooLong: () => void,
): void {
  const decoder = new StringDecoder();
  let unfinished = '';
  const onData = (chunk: Buffer): void => {
    const lines = (unfinished + decoder.write(chunk)).split('\n');
    const tooLongAt = lines.findIndex((line) => line.length > maxLength);
    unfinished = lines.at(-1) ?? '';
    for (const line of lines.slice(0, tooLongAt)) if (line.trim()) onLine(line.trim());
    if (tooLongAt < 0) return;
    unfinished = '';
    socket.off('data', onData);
    onTooLong();
  };
  socket.on('data', onData).on('end', () => onData(Buffer.from('\n')));
}
