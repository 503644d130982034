import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeMessages, encodeItem, encodeMessage } from '../../codecs/mesh/cbor.js';
import { readPackets } from '../../codecs/mesh/packet-cbor.js';

const EDGES = [0, 1, 2, 23, 24, 0xff, 0x100, 4095, 0xffff, 0x10000, 2 ** 31, 0xffffffff];
const upTo = (most) => fc.constantFrom(...EDGES.filter((edge) => edge <= most));
const anyPacket = fc.tuple(
  fc.record(
    {
      type: fc.constant('numbered'),
      lane: upTo(2),
      seq: upTo(0xffff),
      behind: upTo(4095),
      ackMs: upTo(0xffff),
    },
    { requiredKeys: ['type', 'lane', 'seq', 'behind'] },
  ),
  fc.record({
    type: fc.constant('data'),
    label: upTo(Infinity),
    seq: upTo(Infinity),
    hops: upTo(255),
    payload: upTo(4096).map((length) => Buffer.alloc(length, 0x84)),
  }),
);
const bodyOf = (packets) => Buffer.concat(packets.flat().map(encodeMessage));

describe('the short cut for packets', () => {
  it('writes what the CBOR library would, and reads it back', () => {
    const check = ([header, data]) => {
      const tail = header.ackMs === undefined ? [] : [null, header.ackMs];
      const general = Buffer.concat([
        encodeItem([1, header.lane, header.seq, header.behind, ...tail]),
        encodeItem([0, data.label, data.seq, data.hops, data.payload]),
      ]);
      expect(bodyOf([header, data]).toString('hex')).toBe(general.toString('hex'));
      expect(readPackets(general)).toEqual([header, data]);
    };
    fc.assert(fc.property(anyPacket, check), { seed: 1, numRuns: 300 });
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
    // A probe at the end sends the whole body the long way.
    const probe = encodeMessage({ type: 'probe', token: 0 });
    let read = 0;
    const check = (packets, at, value, cut) => {
      const whole = bodyOf(packets);
      whole[at] = value;
      const body = whole.subarray(0, whole.length - cut);
      const quick = readPackets(body);
      if (!quick) return;
      read++;
      expect(quick).toEqual(decodeMessages(Buffer.concat([body, probe])).slice(0, -1));
    };
    const packets = fc.array(anyPacket, { minLength: 1, maxLength: 2 });
    const damage = [fc.nat(24), fc.nat(255), fc.constantFrom(0, 0, 0, 1)];
    fc.assert(fc.property(packets, ...damage, check), { seed: 1, numRuns: 3000 });
    expect(read).toBeGreaterThan(100);
  });
});
