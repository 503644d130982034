// The messages of a speed test. They travel inside the payload of `data`, or bare to test one link.
import * as Type from 'typebox';
import { Bytes, MAX_PAYLOAD_BYTES, U16, U32 } from './fields.js';

export const SPEED_SCHEMAS = {
  /** Is only counted. */
  speedLoad: Type.Object({ test: U16, padding: Bytes(0, MAX_PAYLOAD_BYTES) }),
  speedQuery: Type.Object({ test: U16, query: U32 }),
  /** How many loads of the test have come, and the time from the first to the last. */
  speedAnswer: Type.Object({ test: U16, query: U32, loads: U32, spanUs: U32 }),
};
