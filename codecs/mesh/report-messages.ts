// The messages between an uplink and the nodes that report through it. See messages.ts for the rules.
import * as Type from 'typebox';
import { Bytes, Flag, MAX_PAYLOAD_BYTES, U16, U32 } from './fields.js';

/** What fits in one packet, with the message around it. */
export const MAX_BODY_BYTES = MAX_PAYLOAD_BYTES - 32;
const Body = Bytes(1, MAX_BODY_BYTES);

export const REPORT_SCHEMAS = {
  /** The sender reaches the broker, and this many report through it. With `gone`, it takes no reports. */
  uplink: Type.Object({ served: U16, gone: Type.Optional(Flag) }),
  report: Type.Object({
    /** Drawn at each start, when the numbering of events begins again. */
    run: U16,
    intervalMs: U32,
    /** How long it is likely to be on its way. */
    transitMs: U32,
    /** The state and any events, packed as in agent/fleet/relay/layouts.ts. */
    body: Body,
    takesRequests: Type.Optional(Flag),
    /** The sender is stopping. */
    last: Type.Optional(Flag),
  }),
  /** The broker has a report, and the sender's events up to number `seq`. */
  receipt: Type.Object({ served: U16, seq: U32 }),
  /** An operator's request, and its response, as deflated JSON. */
  request: Type.Object({ id: U16, body: Body }),
  response: Type.Object({ id: U16, body: Body }),
};

export const REPORT_CODES = { uplink: 39, report: 40, receipt: 41, request: 42, response: 43 };
