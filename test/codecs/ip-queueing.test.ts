import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { checksum } from '../../codecs/ip/checksum.js';
import { markCongested } from '../../codecs/ip/ecn.js';
import { flowHash, isBareTcpAck, isTcp } from '../../codecs/ip/flow-hash.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const changed = (packet, changes) => Object.assign(Buffer.from(packet), changes);

// Each is UDP from port 5000 to 5001, in the class for calls, from a sender that understands ECN.
const UDP = '1388 1389 000c 0000 01020304';
const V4 = hex(`45ba 0020 0001 4000 4011 0000 0a000001 0a000002 ${UDP}`);
const V4_WITH_OPTIONS = hex(`46ba 0024 0001 4000 4011 0000 0a000001 0a000002 94040000 ${UDP}`);
const V6 = hex(`6bafffff 000c 11 40 fd${'00'.repeat(14)}01 fd${'00'.repeat(14)}02 ${UDP}`);

const oddPacket = fc
  .tuple(fc.integer({ min: 0x40, max: 0x6f }), fc.uint8Array({ maxLength: 70, size: 'max' }))
  .map(([first, rest]) => Uint8Array.of(first, ...rest));
const RUNS = { seed: 1, numRuns: 1000 };

describe('marking congestion', () => {
  it.each([
    ['plain', V4, 20],
    ['with options', V4_WITH_OPTIONS, 24],
  ])('changes only the ECN bits and the checksum of IPv4 (%s)', (_, packet, headerBytes) => {
    for (const second of [0xb9, 0xba, 0xbb]) {
      const marked = markCongested(changed(packet, { 1: second }));
      expect(checksum(marked.subarray(0, headerBytes))).toBe(0);
      expect(changed(marked, { 10: 0, 11: 0 })).toEqual(changed(packet, { 1: 0xbb }));
    }
  });

  it.each([0x9f, 0xaf, 0xbf])('changes only the ECN bits of IPv6 (second byte %i)', (second) => {
    const marked = markCongested(changed(V6, { 1: second }));
    expect(Buffer.from(marked)).toEqual(changed(V6, { 1: 0xbf }));
  });

  it.each([
    ['IPv4 without ECN', changed(V4, { 1: 0xb8 })],
    ['IPv6 without ECN', changed(V6, { 1: 0x8f })],
    ['another version', changed(V4, { 0: 0x55 })],
    ['nothing', hex('')],
    ['part of an IPv4 header', V4.subarray(0, 19)],
    ['part of an IPv6 header', V6.subarray(0, 39)],
    ['a header that claims to be shorter than any', changed(V4, { 0: 0x42 })],
    ['a header that claims to be longer than its packet', changed(V4, { 0: 0x4f })],
  ])('refuses %s', (_, packet) => expect(markCongested(packet)).toBeUndefined());

  it('leaves the original alone and writes no wrong checksum, whatever the bytes', () => {
    const check = (packet) => {
      const before = packet.slice();
      const marked = markCongested(packet);
      expect(packet).toEqual(before);
      if (marked?.[0] >> 4 === 4)
        expect(checksum(marked.subarray(0, 4 * (marked[0] & 15)))).toBe(0);
    };
    fc.assert(fc.property(oddPacket, check), RUNS);
  });
});

describe("a connection's hash", () => {
  const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);

  it.each([
    // The first, seventh and eighth bytes of IPv4 say where the ports are, and whether there are any.
    ['IPv4', V4, [0, 6, 7, 9, ...range(12, 24)]],
    ['IPv4 with options', V4_WITH_OPTIONS, [0, 6, 7, 9, ...range(12, 20), ...range(24, 28)]],
    ['ICMP', changed(V4, { 9: 1 }), [9, ...range(12, 20)]],
    ['IPv6', V6, [6, ...range(8, 44)]],
  ])('rests on the addresses, protocol and ports of %s', (_, packet, expected) => {
    const matters = (at) =>
      flowHash(changed(packet, { [at]: packet[at] ^ 1 })) !== flowHash(packet);
    expect(range(0, packet.length).filter(matters)).toEqual(expected);
  });

  it('is the same for all fragments of a datagram', () => {
    const [first, last] = [changed(V4, { 6: 0x20 }), changed(V4, { 6: 0, 7: 185, 20: 9, 22: 9 })];
    expect(flowHash(last)).toBe(flowHash(first));
  });

  it('is an unsigned 32-bit number, whatever the bytes', () => {
    const check = (packet) => {
      expect(flowHash(packet) >>> 0).toBe(flowHash(packet));
    };
    fc.assert(fc.property(fc.oneof(oddPacket, fc.uint8Array()), check), RUNS);
    for (const packet of [V4, V6]) range(0, 45).forEach((end) => check(packet.subarray(0, end)));
  });
});

it('TCP is told by its protocol number, in either version', () => {
  expect([changed(V4, { 9: 6 }), changed(V6, { 6: 6 })].map(isTcp)).toEqual([true, true]);
  const others = [V4, V6, changed(V4, { 6: 6 }), changed(V6, { 9: 6 }), hex(''), hex('45')];
  expect(others.filter(isTcp)).toEqual([]);
});

it("TCP's bare acknowledgements are told from its data, and from what opens or closes", () => {
  const segment = (flags, data = '') =>
    `1388 1389 00000001 00000002 60${flags} ffff 0000 0000 01010101 ${data}`;
  const headers = [changed(V4, { 9: 6 }).subarray(0, 20), changed(V6, { 6: 6 }).subarray(0, 40)];
  for (const header of headers) {
    const isBare = (...parts) => isBareTcpAck(Buffer.concat([header, hex(segment(...parts))]));
    expect([isBare('10'), isBare('50')]).toEqual([true, true]);
    expect([isBare('10', '41'), isBare('12'), isBare('11'), isBare('14')]).not.toContain(true);
  }
  expect([V4, V6, hex(''), hex('45')].filter(isBareTcpAck)).toEqual([]);
});
