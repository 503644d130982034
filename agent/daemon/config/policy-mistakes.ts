// Mistakes in the rules for traffic, and between them and the radios' policy.
import { rankOf } from '../../protocol/link/link-policy.js';
import type { Treatment } from '../../protocol/dataplane/treatment.js';
import { parsePortRange } from '../input/addresses.js';
import type { KeyPath, Mistake } from '../input/schema-reader.js';
import { Match } from '../input/packet-match.js';
import type { MatchKeys } from '../input/packet-match.js';
import type { Draft } from './draft.js';

const MATCH_KEYS = ['to', 'protocol', 'port', 'sourcePort', 'dscp'] as const;

type Mentions = (path: KeyPath) => boolean;

export function* policyMistakes(config: Draft, mentions: Mentions): Generator<Mistake> {
  const { ip, forward = [], radios = [] } = config;
  yield* matchMistakes(config, mentions);
  if (radios.length > 0 && radios.every((radio) => radio?.minPriority === 'high')) {
    const problem =
      'leaves ordinary traffic no radio, since every radio has minPriority: high; remove it from one';
    yield { path: ['radios', radios.length - 1, 'minPriority'], problem };
    return;
  }
  for (const [index, rule] of (ip?.rules ?? []).entries())
    if (rule) yield* treatmentMistakes(rule, ['ip', 'rules', index], config);
  for (const [index, entry] of forward.entries())
    if (entry) yield* treatmentMistakes(entry, ['forward', index], config);
}

/** Release 0.1.0 let one entry of `reserve` hide another, so only `rules` are held to hide none. */
function* matchMistakes({ ip }: Draft, mentions: Mentions): Generator<Mistake> {
  const earlier = new Map<number, Match>();
  for (const list of ['rules', 'reserve'] as const) {
    const rules: readonly (MatchKeys | undefined)[] = ip?.[list] ?? [];
    for (const [index, rule] of rules.entries()) {
      const path = ['ip', list, index];
      // A key that is wrong has been told of already, and must not count as matching everything.
      if (!rule || MATCH_KEYS.some((key) => rule[key] === undefined && mentions([...path, key])))
        continue;
      const backward = [...backwardRanges(rule, path)];
      yield* backward;
      if (backward.length > 0) continue;
      const match = new Match(rule);
      const [hider] = [...earlier].find(([, other]) => other.covers(match)) ?? [];
      if (hider !== undefined)
        yield {
          path,
          problem: `never applies, because ip.rules[${hider}] matches all of its packets first; put it before that rule, or remove it`,
        };
      if (list === 'rules') earlier.set(index, match);
    }
  }
}

function* backwardRanges(rule: MatchKeys, path: KeyPath): Generator<Mistake> {
  for (const key of ['port', 'sourcePort'] as const) {
    const { first = 0, last = 0 } = parsePortRange(String(rule[key])) ?? {};
    if (first > last)
      yield { path: [...path, key], problem: `is a backward range; write ${last}-${first}` };
  }
}

function* treatmentMistakes(
  { priority = 'normal', requireEncryption, copies, splits }: Treatment & { splits?: boolean },
  path: KeyPath,
  { radios = [], insecure }: Draft,
): Generator<Mistake> {
  if (copies === 2 && splits)
    yield { path: [...path, 'copies'], problem: 'cannot be used together with splits; keep one' };
  const open = radios.filter((radio) => rankOf(priority) >= rankOf(radio?.minPriority ?? 'low'));
  if (radios.length > 0 && open.length === 0) {
    const problem = `leaves this traffic no radio, since every radio has a minPriority above ${priority}; raise it, or lower one of those`;
    yield { path: [...path, 'priority'], problem };
  } else if (requireEncryption && open.every((radio) => !(radio?.encrypt ?? !insecure))) {
    const problem =
      'leaves this traffic no radio, since none that is open to it encrypts; remove it, or let one encrypt';
    yield { path: [...path, 'requireEncryption'], problem };
  }
}
