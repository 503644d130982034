import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MavlinkCutter } from '../../codecs/mavlink-boundaries.js';
import { addToCrc } from '../../codecs/mavlink.js';

const MAX_BYTES = 512;

/** A frame of any message, whose CRC ends with any byte. */
const anyFrame = fc
  .record({
    kind: fc.constantFrom('v1', 'v2', 'signed'),
    payload: fc.uint8Array({ maxLength: 255, size: 'max' }),
    crcExtra: fc.nat(255),
  })
  .map(({ kind, payload, crcExtra }) => {
    const head =
      kind === 'v1'
        ? [0xfe, payload.length, 7, 1, 1, 33]
        : [0xfd, payload.length, Number(kind === 'signed'), 0, 7, 1, 1, 33, 0, 0];
    const crc = [...head.slice(1), ...payload, crcExtra].reduce(addToCrc, 0xffff);
    return Buffer.from([
      ...head,
      ...payload,
      crc & 0xff,
      crc >> 8,
      ...Array(kind === 'signed' ? 13 : 0).fill(0xfe),
    ]);
  });

function cut(stream, stepBytes) {
  const [cutter, pieces] = [new MavlinkCutter(MAX_BYTES), []];
  for (let at = 0; at < stream.length; at += stepBytes)
    pieces.push(...cutter.push(stream.subarray(at, at + stepBytes)));
  return { pieces, rest: cutter.flush() };
}

it('cuts only between frames, however they come and whatever text is between them', () => {
  const parts = fc.array(fc.oneof(anyFrame, fc.constant(Buffer.from('>'))), { maxLength: 12 });
  const property = fc.property(parts, fc.integer({ min: 1, max: 2000 }), (frames, stepBytes) => {
    const { pieces, rest } = cut(Buffer.concat(frames), stepBytes);
    const endsOf = (list) => list.map((_, at) => Buffer.concat(list.slice(0, at + 1)).length);
    expect(rest).toHaveLength(0);
    expect(endsOf(frames)).toEqual(expect.arrayContaining(endsOf(pieces)));
  });
  fc.assert(property, { seed: 1 });
});

it('finds the frames again after one that is cut short', () => {
  const [broken, ...frames] = fc.sample(anyFrame, { seed: 2, numRuns: 10 });
  const { pieces } = cut(Buffer.concat([broken.subarray(0, 4), ...frames]), 1);
  for (const frame of frames)
    expect(pieces.some((piece) => Buffer.from(piece).includes(frame))).toBe(true);
});

it('passes any bytes unchanged, in pieces of bounded length', () => {
  const byte = fc.oneof(fc.constantFrom(0xfd, 0xfe, 0, 1), fc.nat(255));
  const property = fc.property(
    fc.array(byte, { maxLength: 2000, size: 'max' }),
    fc.integer({ min: 1, max: 2000 }),
    (bytes, stepBytes) => {
      const { pieces, rest } = cut(Buffer.from(bytes), stepBytes);
      expect(Buffer.concat([...pieces, rest])).toEqual(Buffer.from(bytes));
      expect(Math.max(...[...pieces, rest].map(({ length }) => length))).toBeLessThanOrEqual(
        MAX_BYTES,
      );
    },
  );
  fc.assert(property, { seed: 3 });
});
