import { decode, decodeFirst, encode } from 'cborg';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { packLinks, unpackLinks } from '../../codecs/mesh/beacon-fields.js';
import { decodeMessages, encodeMessage } from '../../codecs/mesh/cbor.js';
import { CODES } from '../../codecs/mesh/codes.js';
import { SCHEMAS } from '../../codecs/mesh/messages.js';
import { anyMessage } from '../support/any-message.js';

const RUNS = { seed: 1, numRuns: 500 };
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const plain = (value) =>
  JSON.parse(
    JSON.stringify(value, function (key, item) {
      return this[key] instanceof Uint8Array ? Buffer.from(this[key]).toString('hex') : item;
    }),
  );

describe('messages', () => {
  it('survive a round trip, alone or in sequence', () => {
    const check = (messages) => {
      expect(plain(decodeMessages(Buffer.concat(messages.map(encodeMessage))))).toEqual(
        plain(messages),
      );
    };
    // A bulk is read as the two messages that it stands for.
    const any = anyMessage().filter(({ type }) => type !== 'bulk');
    fc.assert(fc.property(fc.array(any, { minLength: 1, maxLength: 3 }), check), RUNS);
  });

  it('are the shortest CBOR for their fields, as an independent codec sees it', () => {
    const check = (message) => {
      const bytes = encodeMessage(message);
      const fields = Object.keys(SCHEMAS[message.type].properties).map(
        (name) => message[name] ?? null,
      );
      const expected = [
        CODES[message.type],
        ...fields.slice(0, fields.findLastIndex((field) => field !== null) + 1),
      ];
      expect(plain(decode(bytes, { strict: true, allowUndefined: false }))).toEqual(
        plain(expected),
      );
      expect(Buffer.from(encode(expected))).toEqual(Buffer.from(bytes));
    };
    fc.assert(fc.property(anyMessage(), check), RUNS);
  });

  it('match the example in the manual', () => {
    const bytes = encodeMessage({
      type: 'data',
      label: 0x50001,
      seq: 7,
      hops: 0,
      payload: hex('6869'),
    });
    expect(Buffer.from(bytes)).toEqual(hex('85 00 1a00050001 07 00 426869'));
    expect(decodeFirst(bytes)[1]).toHaveLength(0);
  });

  it('each have a code of their own', () => {
    expect(new Set(Object.values(CODES)).size).toBe(Object.keys(SCHEMAS).length);
  });

  it('ignore fields and messages from a later release', () => {
    const later = [
      encode([CODES.probe, 5, null, 'new', new Map([[1, [2.5]]])]),
      encode([99, 1]),
      encode([CODES.echo, 6]),
    ];
    expect(decodeMessages(Buffer.concat(later))).toEqual([
      { type: 'probe', token: 5 },
      { type: 'unreadable', reason: 'unknownMessage' },
      { type: 'echo', token: 6 },
    ]);
  });

  it.each([
    ['a missing field', encode([CODES.probe])],
    ['a field out of range', encode([CODES.probe, -1])],
    ['a fourth lane', encode([CODES.numbered, 3, 0, 0])],
    ['more in flight than a lane allows', encode([CODES.numbered, 1, 0, 4096])],
    ['text for bytes', encode([CODES.data, 1, 1, 1, 'text'])],
    ['a path with a loop', encode([CODES.found, 1, [1, 2, 1]])],
    ['no array', encode(3)],
    ['a tag', hex('82 03 c1 00')],
    ['a vast claimed length', hex('9a 7fffffff 00')],
    ['a truncated item', hex('82 03')],
    ['very deep nesting', Buffer.concat([Buffer.alloc(50_000, 0x81), hex('00')])],
  ])('are refused with %s', (_, bytes) => {
    expect(decodeMessages(bytes)).toEqual([{ type: 'unreadable', reason: 'malformedMessage' }]);
  });

  it('are still read correctly after any garbage', () => {
    const check = (garbage) => {
      decodeMessages(garbage);
      expect(decodeMessages(hex('82 03 05'))).toEqual([{ type: 'probe', token: 5 }]);
    };
    fc.assert(fc.property(fc.uint8Array({ maxLength: 12 }), check), { ...RUNS, numRuns: 5000 });
  });
});

describe("a beacon's links", () => {
  it('take two bytes a neighbour, and keep each cost within a tenth', () => {
    const reports = [3, 40, 65_534].map((id, at) => ({
      id,
      heard: at / 7,
      cost: [0, 5, 700][at],
      troubled: at === 1,
    }));
    expect(packLinks(reports.slice(0, 2))).toHaveLength(4);
    expect(unpackLinks(packLinks(reports))).toEqual(
      reports.with(2, { ...reports[2], cost: expect.closeTo(700, -2.1) }),
    );
  });

  it('yield only real ids, whatever the bytes', () => {
    const property = fc.property(fc.uint8Array({ maxLength: 512 }), (bytes) =>
      unpackLinks(bytes).every(({ id }) => Number.isInteger(id) && id >= 1 && id <= 65_534),
    );
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
