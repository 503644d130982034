// Names in place of ids, in arguments and in tables.
import { Argument } from 'commander';
import type { Client } from '../daemon/control/client.js';
import { DOMAIN, quoteName } from '../daemon/names/labels.js';
import { conflictText } from '../daemon/names/node-table.js';
import { InputError, OperationError } from '../daemon/support/errors.js';
import { nodeId } from './options.js';

/** A table does not wait long for a name. One that comes later is there the next time. */
const NAMES_WAIT_MS = 700;
const SUFFIX = new RegExp(`\\.${DOMAIN}\\.?$`, 'i');

export type Names = ReadonlyMap<number, string>;

/** Its value is an id, or a name for `idOf`. */
export function nodeArgument(meaning = "the node's id or name"): Argument {
  return new Argument('<node>', meaning).argParser((text): number | string => {
    const bare = text.replace(SUFFIX, '').trim();
    return /^\d*$/.test(bare) ? nodeId(bare) : text;
  });
}

export async function idOf(
  client: Client,
  node: number | string,
  timeoutMs: number,
): Promise<number> {
  if (typeof node === 'number') return node;
  let holders = await client.nodes({ name: node.replace(SUFFIX, ''), timeoutMs });
  if (holders.length === 0 && SUFFIX.test(node))
    holders = await client.nodes({ name: node, timeoutMs });
  const ids = holders.map(({ id }) => id);
  const [id, rival] = ids;
  if (rival) throw new InputError(`${conflictText(ids, node)}, and meanwhile use the id`);
  if (id) return id;
  throw new InputError(
    `no node that answers is called ${quoteName(node)}; "forehop nodes" lists them`,
  );
}

/** An agent of release 0.1.0 knows no names, and its tables are printed without them. */
export async function namesOf(client: Client, ids: readonly number[]): Promise<Names> {
  try {
    const nodes = await client.nodes({ ids: [...new Set(ids)], timeoutMs: NAMES_WAIT_MS });
    return new Map(nodes.flatMap(({ id, name }) => (name ? [[id, name]] : [])));
  } catch (error) {
    if (error instanceof OperationError) return new Map();
    throw error;
  }
}

/** Such as `node 5 "truck"`. */
export function nodeText(id: number, names: Names): string {
  const name = names.get(id);
  return `node ${id}${name ? ` ${quoteName(name)}` : ''}`;
}
