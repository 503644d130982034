import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { builtInCipher, loadDirectCipher } from '../../codecs/mesh/ciphers.js';
import { fragment, isFragment, Reassembler } from '../../codecs/mesh/fragments.js';
import { readFrame, sealBytesOf } from '../../codecs/mesh/frame.js';
import { ReplayWindow } from '../../codecs/mesh/replay-window.js';
import { deriveKey, seal, unseal } from '../../codecs/mesh/seal.js';
import { MODULUS_32, unwrap } from '../../codecs/sequence.js';

const RUNS = { seed: 1, numRuns: 200 };
const networkKey = Buffer.alloc(32, 1);
const salt = Buffer.alloc(12, 2);
const key = deriveKey(networkKey, 5, salt);
const body = Buffer.from('a secret body');
const header = { from: 5, to: 6, counter: 7, encrypted: true };

function open(bytes, withKey = key, hasFullTag = false) {
  const frame = readFrame(bytes);
  return typeof frame === 'string' ? undefined : unseal(withKey, frame, frame.counter, hasFullTag);
}

describe('the two ciphers', () => {
  const [nonce, ciphers] = [Buffer.alloc(12, 3), [builtInCipher, loadDirectCipher()]];

  it.each([8, 16])('give the same bytes, open each other, and refuse a wrong tag of %i', (size) => {
    const bytes = (minLength) => fc.uint8Array({ minLength, maxLength: 300, size: 'max' });
    const property = fc.property(bytes(1), bytes(0), (clear, secret) => {
      const cuts = [clear.length, clear.length + secret.length];
      const [first, second] = ciphers.map((cipher) => {
        const frame = Buffer.concat([clear, secret, Buffer.alloc(size)]);
        cipher.encrypt(key, nonce, frame, ...cuts);
        return frame;
      });
      expect(first).toEqual(second);
      const forged = Buffer.from(first).fill(0, cuts[1]);
      for (const cipher of ciphers) {
        expect(cipher.decrypt(key, nonce, forged, ...cuts)).toBeUndefined();
        expect(cipher.decrypt(key, nonce, first, ...cuts)).toEqual(Buffer.from(secret));
      }
    });
    fc.assert(property, RUNS);
  });

  it('never let OpenSSL reach beyond a frame or a key', () => {
    const [frame, direct] = [Buffer.alloc(40), ciphers[1]];
    for (const cuts of [
      [9, 41],
      [30, 24],
      [-1, 24],
    ])
      expect(() => direct.encrypt(key, nonce, frame, ...cuts)).toThrow(RangeError);
    expect(() => direct.decrypt(key.subarray(1), nonce, frame, 9, 24)).toThrow(RangeError);
  });
});

describe('sealing', () => {
  it('hides the body, unless told only to authenticate', () => {
    const [hidden, clear] = [
      seal(key, header, [body]),
      seal(key, { ...header, encrypted: false }, [body]),
    ];
    expect([hidden.includes(body), clear.includes(body)]).toEqual([false, true]);
    expect([open(hidden), open(clear)]).toEqual([body, body]);
    expect(hidden).toHaveLength(body.length + sealBytesOf(false));
  });

  it.each([
    { encrypted: true, salt },
    { encrypted: false, salt },
    { encrypted: true, hasFullTag: true },
    { encrypted: false, hasFullTag: true },
  ])('notices any flipped bit or cut end (%#)', (kind) => {
    const frame = seal(key, { ...header, ...kind }, [body]);
    const opened = (bytes) => open(bytes, key, kind.hasFullTag);
    expect(opened(frame)).toEqual(body);
    for (let bit = 0; bit < 8 * frame.length; bit++) {
      expect(
        opened(frame.map((byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte))),
      ).toBeUndefined();
      expect(opened(frame.subarray(0, bit >> 3))).toBeUndefined();
    }
  });

  it('uses another key for another run, node or network', () => {
    const others = [
      deriveKey(networkKey, 5, Buffer.alloc(12)),
      deriveKey(networkKey, 4, salt),
      deriveKey(Buffer.alloc(32), 5, salt),
    ];
    for (const other of others) expect(open(seal(key, header, [body]), other)).toBeUndefined();
  });

  it('never uses one key stream for a unicast and a broadcast', () => {
    const streamOf = (to) => seal(key, { ...header, to }, [Buffer.alloc(16)]).subarray(-24, -8);
    expect(streamOf(6)).not.toEqual(streamOf(undefined));
  });

  it('counts on past the 32 bits that travel', () => {
    const counter = MODULUS_32 + 3;
    const frame = readFrame(seal(key, { ...header, counter }, [body]));
    expect(unseal(key, frame, frame.counter)).toBeUndefined();
    expect(unseal(key, frame, unwrap(frame.counter, MODULUS_32 - 10, MODULUS_32))).toEqual(body);
  });

  it('tells a later wire version from damage', () => {
    expect(readFrame(Buffer.alloc(40, 0x21))).toBe('unknownVersion');
  });
});

describe('the replay window', () => {
  it('passes each recent counter exactly once, in any order', () => {
    const check = (steps) => {
      const window = new ReplayWindow(64, 100);
      const seen = new Set();
      let highest = 100;
      for (const step of steps) {
        const counter = highest + step;
        const isFresh = counter > 100 && counter > highest - 64 && !seen.has(counter);
        expect(window.accept(counter)).toBe(isFresh);
        seen.add(counter);
        highest = Math.max(highest, counter);
      }
    };
    fc.assert(
      fc.property(fc.array(fc.integer({ min: -80, max: 80 }), { size: 'medium' }), check),
      RUNS,
    );
  });
});

describe('fragments', () => {
  it('fit the radio, and rejoin in any order', () => {
    const check = (frame, mtuBytes, reversed) => {
      const pieces = fragment(frame, mtuBytes, 5, 9);
      expect(pieces.every((piece) => piece.length <= mtuBytes && isFragment(piece))).toBe(true);
      const reassembler = new Reassembler(() => expect.unreachable());
      const results = (reversed ? pieces.reverse() : pieces).map((piece) =>
        reassembler.push(piece),
      );
      expect(results.filter(Boolean)).toEqual([Buffer.from(frame)]);
    };
    const frames = fc.uint8Array({ minLength: 1, maxLength: 4200, size: 'max' });
    fc.assert(fc.property(frames, fc.integer({ min: 24, max: 1500 }), fc.boolean(), check), {
      ...RUNS,
      numRuns: 50,
    });
  });

  it('are kept in a fixed pool, and each one given up is counted', () => {
    const drops = [];
    const reassembler = new Reassembler((reason) => drops.push(reason));
    for (let sender = 1; sender <= 100; sender++)
      reassembler.push(fragment(body, 10, sender, 0)[0]);
    expect(drops).toEqual(Array(100 - 32).fill('incompleteFrame'));
  });

  it('do not mix with those of an old frame that had the same serial number', () => {
    const reassembler = new Reassembler(() => {});
    reassembler.push(fragment(Buffer.alloc(13), 10, 5, 0)[0]);
    for (let serial = 1; serial <= 256; serial++) {
      expect(
        fragment(body, 10, 5, serial)
          .map((piece) => reassembler.push(piece))
          .at(-1),
      ).toEqual(body);
    }
  });
});
