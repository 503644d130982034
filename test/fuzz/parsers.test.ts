import { inspect } from 'node:util';
import { deflateRawSync } from 'node:zlib';
import { afterAll, describe, expect, it } from 'vitest';
import { Workspace } from '../support/processes.js';
import { Mutator } from './support/mutator.js';
import { PARSERS, READERS } from './support/parsers.js';
import { SEEDS, unlessItHangs } from './support/seeds.js';

const RUNS = { usual: 300, slow: 40 };
/** Where a pattern backtracks, a run this long takes minutes. */
const STRETCHED_LENGTH = 250_000;

const workspace = new Workspace();
afterAll(() => workspace.close());

function damaged(mutator, { samples, toValue, fromValue }) {
  const [sample, other] = [mutator.pick(samples), mutator.pick(samples)];
  const isText = typeof sample === 'string';
  const way = mutator.below(10);
  if (way >= 6 && toValue) return fromValue(mutator.value(toValue(sample)));
  if (way >= 3 && isText) return mutator.text(sample);
  const bytes = way === 0 ? mutator.noise() : mutator.bytes(sample, Buffer.from(other));
  return isText ? bytes.toString() : bytes;
}

function stretched(mutator, { samples }) {
  const sample = mutator.pick(samples);
  const at = mutator.below(sample.length);
  const part = sample.slice(at, at + mutator.length(4));
  return `${sample.slice(0, at)}${part.repeat(STRETCHED_LENGTH / part.length)}!${sample.slice(at)}`;
}

/** Everything in a result, or in a reader's fields. */
function* partsOf(root) {
  const seen = new Set([root]);
  for (const value of seen) {
    yield value;
    if (typeof value !== 'object' || !value || ArrayBuffer.isView(value)) continue;
    for (const part of value instanceof Map ? value.values() : Object.values(value)) seen.add(part);
  }
}

/** Whether the parser took the input. It may refuse it, but only in its own way. */
function takes({ read, refuses = [], mayBeInfinite }, input) {
  try {
    const result = read(input, workspace);
    for (const part of mayBeInfinite ? [] : partsOf(result))
      if (typeof part === 'number' && !Number.isFinite(part)) throw new Error(`it gave ${part}`);
    return !!result;
  } catch (error) {
    if ([refuses].flat().some((kind) => error instanceof kind)) return false;
    const shown = typeof input === 'string' ? input : input.toString('hex');
    throw new Error(`${error} for ${inspect(shown, { maxStringLength: 2000 })}`, { cause: error });
  }
}

const DEEP = `${'['.repeat(20_000)}${']'.repeat(20_000)}`;
const [, FULL_STATE] = PARSERS['states at the monitor'].samples;

it.each([
  ['station dumps', 'blank lines', true, `Station 02:00:00:00:00:02${'\n'.repeat(1e6)}`],
  ['ns-2 movement', 'digits', false, `$node_(0) set X_ ${'1'.repeat(1e6)}!`],
  ['--duration', 'digits', false, `${'1'.repeat(1e6)}!`],
  ['NMEA sentences', 'digits', true, `GPRMC,1,A,3351.5,S,07039.7,W,${'9'.repeat(2000)}`],
  [
    "gpsd's lines",
    'digits',
    true,
    `{"class":"TPV","mode":2,"lat":1,"lon":1,"speed":${'9'.repeat(2000)}}`,
  ],
  ['configurations', 'lists within lists', false, `id: ${DEEP}`],
  ['configurations', 'keys within keys', false, `${'? '.repeat(20_000)}a\nid: 1`],
  ['GPX tracks', 'elements', false, `<gpx>${'<a>'.repeat(20_000)}${'</a>'.repeat(20_000)}</gpx>`],
  ['relayed requests', 'lists', false, deflateRawSync(`{"more":${DEEP}}`)],
  ['states at the monitor', 'lists', false, FULL_STATE.replaceAll('"1.2"', DEEP)],
])('the parser of %s gets through thousands of %s', (name, _, isTaken, text) => {
  expect(unlessItHangs(() => takes(PARSERS[name], text))).toBe(isTaken);
});

describe.each(SEEDS)('damaged input (FUZZ_SEEDS=%i)', (seed) => {
  it.each(Object.entries(PARSERS))('is read or refused: %s', (name, parser) => {
    const mutator = new Mutator(`${name} ${seed}`);
    const { samples, isSlow } = parser;
    unlessItHangs(() => {
      for (let run = 0; run < (isSlow ? RUNS.slow : RUNS.usual); run++)
        takes(parser, damaged(mutator, parser));
      const stretches = typeof samples[0] !== 'string' ? 0 : isSlow ? 1 : 4;
      for (let run = 0; run < stretches; run++) takes(parser, stretched(mutator, parser));
    });
    expect(samples.filter((sample) => !takes(parser, sample))).toEqual([]);
  });

  it.each(Object.entries(READERS))('neither grows nor jams the reader of %s', (name, entry) => {
    const { samples, mostBytes = 4096 } = entry;
    const mutator = new Mutator(`${name} ${seed}`);
    let found = 0;
    const reader = entry.reader(() => found++);
    const push = (bytes) => {
      reader.push(bytes);
      const kept = [...partsOf(reader)].filter(
        (part) => typeof part === 'string' || ArrayBuffer.isView(part),
      );
      expect(kept.reduce((sum, { length }) => sum + length, 0)).toBeLessThan(mostBytes);
    };
    unlessItHangs(() => {
      for (let run = 0; run < RUNS.usual; run++) push(damaged(mutator, entry));
      // A frame or line that starts, and never ends.
      push(samples[0].subarray(0, 3));
      for (let run = 0; run < 20; run++) push(Buffer.alloc(1000, 'a'));
    });
    found = 0;
    for (let round = 0; round < 20; round++) samples.forEach(push);
    expect(found).toBeGreaterThan(5);
  });
});
