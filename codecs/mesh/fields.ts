// The field types that messages share.
import * as Type from 'typebox';
import type { TArray, TInteger, TString, TUnsafe } from 'typebox';
import { MAX_NODE_ID } from './frame.js';

export const MAX_PAYLOAD_BYTES = 4096;
/** What stands before the payload in a `bulk`. */
export const BULK_HEADER_BYTES = { plain: 17, withDeadline: 21 };
export const MAX_PATH_NODES = 64;
export const MAX_NEIGHBORS = 128;
/** A week, which outlasts any outage whose data a node's memory could hold. */
export const MAX_HOLD_MS = 7 * 86_400_000;
export const MAX_RADIO_NAME_LENGTH = 32;
/** How many numbered messages of one lane may be in flight. */
export const MAX_SPAN = 4096;

export const U8 = Type.Integer({ minimum: 0, maximum: 0xff });
export const U16 = Type.Integer({ minimum: 0, maximum: 0xffff });
export const MAX_U16 = 0xffff;
export const MAX_U32 = 0xffffffff;
export const U32 = Type.Integer({ minimum: 0, maximum: MAX_U32 });
export const I32 = Type.Integer({ minimum: -(2 ** 31), maximum: 2 ** 31 - 1 });
export const NodeId = Type.Integer({ minimum: 1, maximum: MAX_NODE_ID });
export const Flag = Type.Boolean();

/** It is shown to people, so it has no control characters. */
export const RadioName: TString = Type.String({
  maxLength: MAX_RADIO_NAME_LENGTH,
  pattern: '^\\P{Cc}*$',
});

export function Bytes(minBytes: number, maxBytes: number): TUnsafe<Uint8Array> {
  return Type.Refine(
    Type.Unsafe<Uint8Array>({ minBytes, maxBytes }),
    (value: unknown) =>
      value instanceof Uint8Array && value.length >= minBytes && value.length <= maxBytes,
  );
}

/** Node ids in order of travel. None repeats, so no message can describe a loop. */
export function Path(minItems: number): TArray<TInteger> {
  // `uniqueItems` would hash each id, at many times the cost.
  return Type.Refine(Type.Array(NodeId, { minItems, maxItems: MAX_PATH_NODES }), (path) =>
    path.every((id, at) => path.indexOf(id) === at),
  );
}

export const NodeList = Type.Array(NodeId, { maxItems: 2 * MAX_PATH_NODES });

/** Names that travel as their index. The first stands for any that a later release adds. */
export class Vocabulary<const Name extends string> {
  constructor(readonly names: readonly [Name, ...Name[]]) {}

  code(name: Name): number {
    return this.names.indexOf(name);
  }

  name(code: number): Name {
    return this.names[code] ?? this.names[0];
  }
}
