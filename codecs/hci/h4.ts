// H4 puts one byte of type before each packet. It has neither a delimiter nor a checksum.
import { concat } from '../bytes.js';
import { OPCODES } from './commands.js';
import { decodeEvent, EVENT_CODES } from './events.js';
import type { HciEvent } from './events.js';

export const H4_EVENT = 0x04;
const HEADER_BYTES = 3;
/** Its credits may be any number. */
const RESET_ANSWER = [
  H4_EVENT,
  EVENT_CODES.commandComplete,
  4,
  undefined,
  OPCODES.reset & 0xff,
  OPCODES.reset >> 8,
];

/** Completes any command that a controller has only part of, so that it can see the next. */
export const H4_PADDING = new Uint8Array(258);

export interface EventListener {
  event(event: HciEvent): void;
  /** What arrived was no event. Nothing more is read until the controller has been reset. */
  lostSync(): void;
}

/** Finds events in a stream, starting from the answer to a reset: the only landmark that H4 has. */
export class EventReader {
  private unread: Uint8Array = new Uint8Array(0);
  private isInSync = false;

  constructor(private readonly listener: EventListener) {}

  awaitReset(): void {
    this.isInSync = false;
    this.unread = new Uint8Array(0);
  }

  push(bytes: Uint8Array): void {
    this.unread = concat([this.unread, bytes]);
    while ((this.isInSync || this.findReset()) && this.unread.length > 0) {
      const { unread } = this;
      const end = HEADER_BYTES + (unread[2] ?? 0);
      // With no connections, a controller has no other kind of packet to send.
      if (unread[0] !== H4_EVENT) return this.loseSync();
      if (unread.length < end) return;
      const event = decodeEvent(unread[1] ?? 0, unread.subarray(HEADER_BYTES, end));
      if (!event) return this.loseSync();
      this.unread = unread.subarray(end);
      this.listener.event(event);
    }
  }

  /** Skips to the answer to a reset, or to what may be its beginning. */
  private findReset(): boolean {
    const { unread } = this;
    const at = unread.findIndex((_, start) =>
      RESET_ANSWER.every((byte, i) => byte === undefined || (unread[start + i] ?? byte) === byte),
    );
    this.unread = unread.subarray(at < 0 ? unread.length : at);
    return (this.isInSync = this.unread.length >= RESET_ANSWER.length);
  }

  private loseSync(): void {
    this.awaitReset();
    this.listener.lostSync();
  }
}
