import type { ServerResponse } from 'node:http';
import type { Update } from './view.js';

export const MAX_STREAMS = 64;
/** How far a reader may lag, beyond its first update. Readers share the bytes that they wait for. */
const MAX_BACKLOG_BYTES = 4 * 2 ** 20;
const RECONNECT_MS = 1000;

/** The pages that are watching. One that lags is cut off, and starts afresh when it reconnects. */
export class Streams {
  cutOff = 0;
  private readonly allowedBytes = new Map<ServerResponse, number>();

  get count(): number {
    return this.allowedBytes.size;
  }

  open(response: ServerResponse, whole: Update): void {
    const first = eventOf(whole);
    // nginx would otherwise hold updates back until its buffer is full.
    response.writeHead(200, { 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' });
    response.write(`retry: ${RECONNECT_MS}\n\n`);
    response.write(first);
    this.allowedBytes.set(response, first.length + MAX_BACKLOG_BYTES);
    response.on('close', () => this.allowedBytes.delete(response));
  }

  send(update: Update): void {
    if (this.count === 0) return;
    const event = eventOf(update);
    for (const [response, allowedBytes] of this.allowedBytes) {
      if (response.writableLength <= allowedBytes) {
        response.write(event);
        continue;
      }
      this.cutOff++;
      this.allowedBytes.delete(response);
      response.destroy();
    }
  }
}

/** JSON holds no line break, so no text in it can end the event. */
function eventOf(update: Update): Buffer {
  return Buffer.from(`data: ${JSON.stringify(update)}\n\n`);
}
