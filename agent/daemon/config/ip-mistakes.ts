// Mistakes between the values of `ip`.
import { addressOfNode, contains, hostPart } from '../../../codecs/ip/prefix.js';
import { formatPrefix } from '../../../radios/ip-text.js';
import { parsePrefix } from '../input/addresses.js';
import type { Mistake } from '../input/schema-reader.js';
import type { Draft } from './draft.js';
import { DEFAULT_INTERFACE, spelledOut } from './schema.js';

export function* ipMistakes(config: Draft): Generator<Mistake> {
  yield* addressMistakes(config);
  yield* probeMistakes(config);
  yield* lanMistakes(config);
}

function* addressMistakes({ id, ip }: Draft): Generator<Mistake> {
  for (const [index, text] of (ip?.address ?? []).entries()) {
    const prefix = parsePrefix(text ?? '');
    if (!prefix || !id) continue;
    const right = addressOfNode(prefix, id);
    const path = ip?.address?.length === 1 ? ['ip', 'address'] : ['ip', 'address', index];
    if (ip?.address?.indexOf(text) !== index) {
      yield { path, problem: 'is given twice; keep one' };
    } else if (!right) {
      yield {
        path,
        problem: `has no room for id ${id} in its host part; use a shorter prefix, such as /16`,
      };
    } else if (hostPart(prefix.address, prefix.bits) !== id) {
      yield {
        path,
        problem: `must have the node's id as its host part; write ${formatPrefix(right)}`,
      };
    }
  }
}

function* probeMistakes({ ip }: Draft): Generator<Mistake> {
  const subnets = (ip?.address ?? []).flatMap((text) => parsePrefix(text ?? '') ?? []);
  for (const [index, entry] of (ip?.prefixes ?? []).entries()) {
    const written = spelledOut(entry ?? {});
    const [prefix, probe] = [written.prefix, written.probe].map((text) => parsePrefix(text ?? ''));
    const path = ['ip', 'prefixes', index, 'probe'];
    if (!prefix || !probe) continue;
    if (probe.address.length !== prefix.address.length)
      yield { path, problem: 'must be of the same version of IP as its prefix' };
    else if (subnets.some((subnet) => contains(subnet, probe.address)))
      yield { path, problem: 'is in the mesh itself; name a host that lies beyond this node' };
  }
}

function* lanMistakes({ ip }: Draft): Generator<Mistake> {
  const names = (ip?.lan ?? []).map((lan) => lan?.interface);
  for (const [index, name] of names.entries()) {
    const [path, first] = [['ip', 'lan', index, 'interface'], names.indexOf(name)];
    if (name === (ip?.interface ?? DEFAULT_INTERFACE))
      yield { path, problem: "is the mesh's own interface; name the LAN's, such as eth0" };
    else if (name && first < index)
      yield { path, problem: `is that of ip.lan[${first}] too; list all its groups there` };
  }
}
