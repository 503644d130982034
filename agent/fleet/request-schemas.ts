// Requests to a node, and its responses. Each `description` finishes the sentence "it must be …".
import * as Type from 'typebox';
import type { Static } from 'typebox';
import { Check } from 'typebox/schema';
import { NodeId, StateSchema } from './report-schemas.js';

const { Array: List, Object: Fields, Optional } = Type;

const COMMANDS = ['ping', 'trace', 'state', 'drain', 'undrain'] as const;
const MAX_TIMEOUT_MS = 60_000;

const Transaction = Type.Union(
  [
    Type.String({ minLength: 1, maxLength: 64 }),
    Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER }),
  ],
  { description: 'text of 1 to 64 characters or a whole number, which the response repeats' },
);
const Command = Type.Enum(COMMANDS, { description: `one of: ${COMMANDS.join(', ')}` });

export const RequestSchema = Fields(
  {
    transaction: Transaction,
    command: Command,
    to: Optional(Type.Integer({ ...NodeId, description: "a node's id" })),
    timeoutMs: Optional(
      Type.Integer({
        minimum: 1,
        maximum: MAX_TIMEOUT_MS,
        description: `a whole number from 1 to ${MAX_TIMEOUT_MS}`,
      }),
    ),
  },
  { if: { properties: { command: { enum: ['ping', 'trace'] } } }, then: { required: ['to'] } },
);

const Ms = Type.Number({ minimum: 0 });
const Path = List(NodeId);
const Drained = Fields({
  drained: Type.Boolean(),
  relayedFlows: Type.Integer({ minimum: 0, description: 'In use, and still passing through' }),
});

function Success<const Name extends Request['command'], Result extends Type.TSchema>(
  command: Name,
  result: Result,
): Type.TObject<typeof Answer & { command: Type.TLiteral<Name>; result: Result }> {
  return Fields({ ...Answer, command: Type.Literal(command), result });
}

const Answer = { transaction: Transaction, node: NodeId, ok: Type.Literal(true) };
const Hop = Fields({ node: NodeId, radio: Optional(Type.String()), rttMs: Optional(Ms) });

export const ResponseSchema = Type.Union([
  Success('ping', Fields({ rttMs: Ms, path: Path, radios: Optional(List(Type.String())) })),
  Success('trace', Fields({ path: Path, hops: List(Hop) })),
  Success('state', StateSchema),
  Success('drain', Drained),
  Success('undrain', Drained),
  Fields({
    transaction: Optional(Transaction),
    node: NodeId,
    ok: Type.Literal(false),
    command: Optional(Command),
    error: Type.String(),
  }),
]);

export type Request = Static<typeof RequestSchema>;
export type Response = Static<typeof ResponseSchema>;

/** Repeats the request's transaction and command, as far as they are valid. */
export function refusal(node: number, request: unknown, error: string): Response {
  const { transaction, command } = Object(request) as Partial<Request>;
  return {
    transaction: Check(Transaction, transaction) ? transaction : undefined,
    node,
    ok: false,
    command: Check(Command, command) ? command : undefined,
    error,
  };
}

/** Why this is no request, if it is none. */
export function requestProblem(request: unknown): string | undefined {
  if (Check(RequestSchema, request)) return undefined;
  if (!request || typeof request !== 'object' || Array.isArray(request))
    return 'a request must be a JSON object, such as {"transaction":1,"command":"state"}';
  const { properties, required } = RequestSchema;
  const isWrong = ([name, schema]: [string, object]): boolean =>
    (name in request || required.some((key) => key === name)) &&
    !Check(schema, Reflect.get(request, name));
  const [name, schema] = Object.entries(properties).find(isWrong) ?? ['to', properties.to];
  return `${name} must be ${Reflect.get(schema, 'description')}`;
}
