// Reads another node's report, and lets through only what fits the published schemas.
import { Compile } from 'typebox/schema';
import { decodeItems } from '../../../codecs/mesh/cbor.js';
import { EventSchema, StateSchema } from '../report-schemas.js';
import type { EventReport, StateReport } from '../reports.js';
import { EVENT, STATE } from './layouts.js';
import { asList } from './shapes.js';

/** Several times what an honest packet unpacks to. One that names a long text often would pass it. */
const MAX_JSON_LENGTH = 64 << 10;

const [stateCheck, eventCheck] = [Compile(StateSchema), Compile(EventSchema)];

export interface Unpacked {
  readonly state: StateReport;
  readonly events: readonly EventReport[];
}

/** Undefined if any of it is malformed. Never throws. */
export function unpackReport(node: number, body: Uint8Array): Unpacked | undefined {
  try {
    const [spelled, packedState, packedEvents] = asList(decodeItems(body)?.[0]);
    const texts = asList(spelled);
    const state = { ...(STATE.unpack(packedState, texts) as object), id: node };
    const events = asList(packedEvents).map((event) => ({
      ...(EVENT.unpack(event, texts) as object),
      node,
    }));
    const isValid =
      JSON.stringify([state, events]).length <= MAX_JSON_LENGTH &&
      stateCheck.Check(state) &&
      events.every((event) => eventCheck.Check(event));
    return isValid ? ({ state, events } as Unpacked) : undefined;
  } catch {
    return undefined;
  }
}
