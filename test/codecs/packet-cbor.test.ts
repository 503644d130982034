import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeMessages, encodeItem, encodeMessage } from '../../codecs/mesh/cbor.js';
import {
  dataBytes,
  numberedBytes,
  readPackets,
  writeAck,
  writeBulk,
  writeData,
  writeNumbered,
} from '../../codecs/mesh/packet-cbor.js';

const EDGES = [0, 1, 2, 23, 24, 0xff, 0x100, 4095, 0xffff, 0x10000, 2 ** 31, 0xffffffff];
const upTo = (most) => fc.constantFrom(...EDGES.filter((edge) => edge <= most));
const bytesOf = (most) => upTo(most).map((length) => Buffer.alloc(length, 0x84));
const message = (type, required, optional) =>
  fc.record(
    { type: fc.constant(type), ...required, ...optional },
    { requiredKeys: ['type', ...Object.keys(required)] },
  );
const HEADER = { lane: upTo(2), seq: upTo(0xffff), behind: upTo(4095) };
const anyHeader = message('numbered', HEADER, { ackMs: upTo(0xffff) });
const anyData = message(
  'data',
  { label: upTo(Infinity), seq: upTo(Infinity), hops: upTo(255), payload: bytesOf(4096) },
  { after: upTo(0xffff), deadlineMs: upTo(Infinity) },
);
const ACK = { lane: upTo(2), next: upTo(0xffff), held: upTo(0xffff) };
const anyAck = message('ack', ACK, { waitedMs: upTo(0xffff) });
const anyPacket = fc.tuple(anyAck, anyHeader, anyData);
const bodyOf = (packets) => Buffer.concat(packets.flat().map(encodeMessage));
// A probe at the end sends the whole body the long way.
const readSlowly = (body) =>
  decodeMessages(Buffer.concat([body, encodeMessage({ type: 'probe', token: 0 })])).slice(0, -1);

function writtenBy(write, ...messages) {
  const bytes = Buffer.alloc(5000, 0xee);
  return bytes.subarray(3, write(bytes, 3, ...messages));
}

describe('the short cut for packets', () => {
  const anyOpening = message(
    'numbered',
    { ...HEADER, opening: fc.constant(true) },
    { ackMs: upTo(0xffff) },
  );
  const anyGap = message('ack', { ...ACK, later: bytesOf(512) }, { waitedMs: upTo(0xffff) });

  it.each([
    ['data', anyData, writeData, dataBytes],
    ['numbered', fc.oneof(anyHeader, anyOpening), writeNumbered, numberedBytes],
    ['ack', fc.oneof(anyAck, anyGap), writeAck],
  ])('writes the %s that the CBOR library would', (_, any, write, lengthOf) => {
    const check = (one) => {
      const general = Buffer.from(encodeMessage(one));
      expect(writtenBy(write, one).toString('hex')).toBe(general.toString('hex'));
      if (lengthOf) expect(lengthOf(one)).toBe(general.length);
    };
    fc.assert(fc.property(any, check), { seed: 1, numRuns: 300 });
  });

  it('reads what the library has written', () => {
    const check = (packet) => void expect(readPackets(bodyOf(packet))).toEqual(packet);
    fc.assert(fc.property(anyPacket, check), { seed: 1, numRuns: 300 });
  });

  it('gives a long packet a header of one length, which both ways read alike', () => {
    const check = (header, data) => {
      const body = writtenBy(writeBulk, header, { ...data, payload: Buffer.alloc(1400, 7) });
      expect(body).toHaveLength(data.deadlineMs === undefined ? 1423 : 1427);
      const ackMs = header.ackMs && Math.min(header.ackMs, 0xfffe);
      const after = data.after === 1 ? undefined : data.after;
      const meant = [
        { ...header, ackMs },
        { ...data, after, payload: Buffer.alloc(1400, 7) },
      ];
      expect([readPackets(body), readSlowly(body)]).toEqual([meant, meant]);
    };
    fc.assert(fc.property(fc.oneof(anyHeader, anyOpening), anyData, check), {
      seed: 1,
      numRuns: 100,
    });
  });

  it.each([
    ['is cut short', Buffer.alloc(16)],
    ['lacks its deadline', Buffer.alloc(20).fill(0x10, 0, 1)],
    ['is on a fourth lane', Buffer.alloc(17, 0xc0)],
    ['has too long a payload', Buffer.alloc(17 + 4097)],
  ])('refuses such a header that %s', (_, packet) => {
    const malformed = { type: 'unreadable', reason: 'malformedMessage' };
    expect(decodeMessages(encodeMessage({ type: 'bulk', packet }))).toEqual([malformed]);
  });

  it.each([
    ['a fourth lane', [1, 3, 0, 0]],
    ['more in flight than a lane allows', [1, 1, 0, 4096]],
    ['too long a delay', [1, 1, 0, 0, null, 0x10000]],
    ['an opening flag before the delay', [1, 1, 0, 0, true, 5]],
  ])('leaves a header with %s to the library', (_, header) => {
    const data = encodeItem([0, 1, 1, 0, Buffer.alloc(3)]);
    expect(readPackets(Buffer.concat([encodeItem(header), data]))).toBeUndefined();
  });

  it('reads a damaged body as the library would, or not at all', () => {
    let read = 0;
    const check = (packets, at, value, cut) => {
      const whole = bodyOf(packets);
      whole[at] = value;
      const body = whole.subarray(0, whole.length - cut);
      const quick = readPackets(body);
      if (!quick) return;
      read++;
      expect(quick).toEqual(readSlowly(body));
    };
    const packets = fc.array(anyPacket, { minLength: 1, maxLength: 2 });
    const damage = [fc.nat(36), fc.nat(255), fc.constantFrom(0, 0, 0, 1)];
    fc.assert(fc.property(packets, ...damage, check), { seed: 1, numRuns: 3000 });
    expect(read).toBeGreaterThan(100);
  });
});
