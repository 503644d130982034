import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Coalescer } from '../../codecs/ip/coalescer.js';
import { unpackOffload } from '../../codecs/ip/offload.js';

const SEEDED = { seed: 1, numRuns: 200 };

/** RFC 1071, the slow way. */
function sum(...parts) {
  const bytes = Buffer.concat([...parts.map((part) => Buffer.from(part)), Buffer.of(0)]);
  let total = 0;
  for (let at = 0; at + 1 < bytes.length; at += 2) total += bytes.readUInt16BE(at);
  return ((total - 1) % 0xffff) + 1;
}

const u16 = (value) => [(value >> 8) & 0xff, value & 0xff];

function segment({ isV6, seq, data, id = 0, flags = 0x10, port = 80, tos = 0 }) {
  const tcp = Buffer.from([0, 9, ...u16(port), 0, 0, 0, 0, 0, 0, 0, 7, 0x60, flags, 1, 0]);
  const body = Buffer.concat([tcp, Buffer.of(0, 0, 0, 0, 1, 1, 1, 1), data]);
  body.writeUInt32BE(seq >>> 0, 4);
  const addresses = Array.from({ length: isV6 ? 32 : 8 }, (_, at) => 200 + at);
  body.writeUInt16BE(0xffff - sum(addresses, [0, 6, ...u16(body.length)], body), 16);
  if (isV6)
    return Buffer.from([0x60, tos, 0, 0, ...u16(body.length), 6, 64, ...addresses, ...body]);
  const start = [0x45, tos, ...u16(20 + body.length), ...u16(id), 0x40, 0, 64, 6];
  return Buffer.from([...start, ...u16(0xffff - sum(start, addresses)), ...addresses, ...body]);
}

function stream({ isV6, seq, id, size, data }) {
  return Array.from({ length: Math.ceil(data.length / size) }, (_, at) =>
    segment({
      isV6,
      id: id + at,
      seq: seq + at * size,
      data: data.subarray(at * size, (at + 1) * size),
      flags: (at + 1) * size >= data.length ? 0x18 : 0x10,
    }),
  );
}

function coalesce(packets) {
  const writes = [];
  const coalescer = new Coalescer((bytes) => writes.push(Buffer.from(bytes)));
  for (const packet of packets) coalescer.push(packet);
  coalescer.flush();
  return writes;
}

function unpack(writes) {
  const packets = [];
  for (const read of writes)
    unpackOffload(Buffer.from(read), (bytes) => packets.push(Buffer.from(bytes)));
  return packets;
}

describe('segmentation offload', () => {
  it('joins a stream into one packet, and splits that into the same segments', () => {
    const anyStream = fc.record({
      isV6: fc.boolean(),
      seq: fc.constantFrom(0, 2 ** 31 - 50, 2 ** 32 - 50),
      id: fc.constantFrom(0, 0xfffe),
      size: fc.integer({ min: 1, max: 200 }),
      data: fc.uint8Array({ minLength: 1, maxLength: 600, size: 'max' }),
    });
    const check = (settings) => {
      const writes = coalesce(stream(settings));
      expect(writes).toHaveLength(1);
      expect(unpack(writes)).toEqual(stream(settings));
    };
    fc.assert(fc.property(anyStream, check), SEEDED);
  });

  it('joins no more than one packet can hold', () => {
    const segments = stream({ seq: 1, id: 1, size: 1300, data: Buffer.alloc(100_000, 7) });
    const writes = coalesce(segments);
    expect(writes).toHaveLength(2);
    expect(Buffer.concat(unpack(writes)).equals(Buffer.concat(segments))).toBe(true);
  });

  describe.each([false, true])('with IPv6 %s', (isV6) => {
    const data = Buffer.alloc(100, 5);
    const next = (changes) => segment({ isV6, seq: 100, data, ...changes });
    it.each([
      ['a gap', next({ seq: 101 })],
      ['another connection', next({ port: 81 })],
      ['a mark of congestion', next({ tos: 0x33 })],
      ['the end of the stream', next({ flags: 0x11 })],
      ['a longer segment', next({ data: Buffer.alloc(101) })],
      ['a bare acknowledgement', next({ data: Buffer.alloc(0) })],
      ['a wrong checksum', next().fill(6, next().length - 1)],
    ])('passes %s on by itself', (_, odd) => {
      const packets = [next({ seq: 0 }), odd];
      const alone = packets.map((packet) => Buffer.concat([Buffer.alloc(10), packet]));
      expect(coalesce(packets)).toEqual(alone);
    });
  });

  it('fills in a checksum that the host left to the device', () => {
    const whole = segment({ seq: 1, data: Buffer.from('odd') });
    const partial = Buffer.from(whole);
    partial.writeUInt16BE(sum(whole.subarray(12, 20), [0, 6, ...u16(whole.length - 20)]), 36);
    const header = Buffer.of(1, 0, 0, 0, 0, 0, 20, 0, 16, 0);
    expect(unpack([Buffer.concat([header, partial])])).toEqual([whole]);
  });

  it('takes any bytes either way', () => {
    const damaged = fc
      .tuple(fc.boolean(), fc.array(fc.tuple(fc.nat(80), fc.nat(255))), fc.nat(400))
      .map(([isV6, changes, length]) => {
        const [read] = coalesce(stream({ isV6, seq: 0, id: 0, size: 50, data: Buffer.alloc(200) }));
        for (const [at, value] of changes) read[at] = value;
        return read.subarray(0, length);
      });
    const check = (read) => {
      const packet = read.subarray(10);
      expect(coalesce([packet])[0].subarray(10)).toEqual(packet);
      expect(unpack([read]).length).toBeGreaterThan(0);
    };
    fc.assert(fc.property(damaged, check), { ...SEEDED, numRuns: 2000 });
  });
});
