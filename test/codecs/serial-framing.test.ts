import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { encodeSerialFrame, KINDS, SerialFrameReader } from '../../codecs/serial-framing.js';

const RUNS = { seed: 1, numRuns: 300 };
const frameOf = (payload) => encodeSerialFrame(KINDS.mesh, payload);

function read(line, pieceBytes = line.length) {
  const result = { payloads: [], noise: 0 };
  const reader = new SerialFrameReader({
    frame: (_kind, payload) => result.payloads.push(Buffer.from(payload)),
    noise: () => result.noise++,
  });
  for (let at = 0; at < line.length; at += pieceBytes)
    reader.push(line.subarray(at, at + pieceBytes));
  return result;
}

describe('serial framing', () => {
  it('matches the example in the manual', () => {
    expect(Buffer.from(frameOf(Buffer.from('110022', 'hex'))).toString('hex')).toBe(
      '000102110622bf57c0e900',
    );
  });

  it.each([0x00, 0x01, 0xff])('carries a run of byte %i of every length', (byte) => {
    for (let length = 0; length <= 1500; length++) {
      const payload = Buffer.alloc(length, byte);
      const line = frameOf(payload);
      expect(line.subarray(1, -1).includes(0)).toBe(false);
      expect(read(line).payloads[0].equals(payload)).toBe(true);
    }
  });

  it('finds every frame between noise, however the bytes arrive', () => {
    const check = (parts, pieceBytes) => {
      const line = Buffer.concat(parts.flatMap(([noise, payload]) => [noise, frameOf(payload)]));
      expect(read(line, pieceBytes).payloads).toEqual(
        parts.map(([, payload]) => Buffer.from(payload)),
      );
    };
    const parts = fc.array(fc.tuple(fc.uint8Array(), fc.uint8Array()));
    fc.assert(fc.property(parts, fc.integer({ min: 1, max: 40 }), check), RUNS);
  });

  it('loses only the frame in which a bit was flipped', () => {
    const [first, second] = [Buffer.from('first\0frame'), Buffer.from('second')];
    for (let bit = 0; bit < 8 * frameOf(first).length; bit++) {
      const line = Buffer.concat([frameOf(first), frameOf(second)]);
      line[bit >> 3] ^= 1 << (bit & 7);
      const { payloads, noise } = read(line);
      expect(payloads).toEqual([second]);
      expect(noise).toBeGreaterThan(0);
    }
  });

  it('skips an endless boot log', () => {
    const line = Buffer.concat([Buffer.alloc(100_000, 'boot log\r\n'), frameOf(Buffer.from('x'))]);
    expect(read(line, 999)).toEqual({ payloads: [Buffer.from('x')], noise: 1 });
  });
});
