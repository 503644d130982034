import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decrypt, encrypt } from '../../codecs/fleet/box.js';
import { publicKeyOf, sharedSecret, signerWith, verifierWith } from '../../codecs/fleet/curves.js';
import { openWith, sealTo } from '../../codecs/fleet/hpke.js';
import * as bodies from '../../codecs/fleet/order-bodies.js';
import { readOrderFrame, writeOrderFrame } from '../../codecs/fleet/order-frame.js';
import {
  bodyOf,
  isAuthentic,
  orderOf,
  readPart,
  signOrder,
} from '../../codecs/fleet/order-parts.js';
import { loadDirectCipher } from '../../codecs/mesh/ciphers.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';

const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
const same = (actual, expected) =>
  expect(Buffer.from(actual).toString('hex')).toBe(expected.toString('hex'));
const flipped = (bytes, bit) =>
  bytes.map((byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte));

describe('the published values', () => {
  it('of Ed25519 in RFC 8032, section 7.1, are ours', () => {
    const secret = hex('9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60');
    const key = hex('d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a');
    const signature = hex(`e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e06522490155
      5fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b`);
    same(publicKeyOf('ed25519', secret), key);
    same(signerWith(secret)(Buffer.of()), signature);
    expect([Buffer.of(), Buffer.of(0)].map((text) => verifierWith(key)(text, signature))).toEqual([
      true,
      false,
    ]);
  });

  it('of X25519 in RFC 7748, section 5.2, are ours', () => {
    const scalar = hex('a546e36bf0527c9d3b16154b82465edd62144c0ac1fc5a18506a2244ba449ac4');
    const point = hex('e6db6867583030db3594c1a424b15f7c726624ec26b3353b10a903a6d0ab1c4c');
    same(
      sharedSecret(scalar, point),
      hex('c3da55379de9c6908e94ea4df28d084f32eccf03491c71f754b4075577a28552'),
    );
  });

  it('of ChaCha20-Poly1305 in RFC 8439, section 2.8.2, are ours, in boxes and in frames', () => {
    const key = Buffer.from(Array.from({ length: 32 }, (_, at) => 0x80 + at));
    const [nonce, associated] = [hex('070000004041424344454647'), hex('50515253c0c1c2c3c4c5c6c7')];
    const plain = Buffer.from(
      "Ladies and Gentlemen of the class of '99: If I could offer you only one tip for the future, sunscreen would be it.",
    );
    const tag = hex('1ae10b594f09e26a7e902ecbd0600691');
    const sealed = encrypt(key, nonce, plain, associated);
    same(sealed.subarray(0, 8), hex('d31a8d34648e60db'));
    same(sealed.subarray(-16), tag);
    same(decrypt(key, nonce, sealed, associated), plain);
    const frame = Buffer.concat([associated, plain, Buffer.alloc(16)]);
    loadDirectCipher().encrypt(key, nonce, frame, associated.length, frame.length - 16);
    same(frame.subarray(-16), tag);
  });

  it('of HPKE in RFC 9180, appendix A.2.1, are ours', () => {
    const ephemeral = hex('f4ec9b33b792c372c1d2c2063507b684ef925b8c75a42dbcbf57d63ccd381600');
    const secret = hex('8057991eef8f1f1af18f4a9491d16a1ce333f695d4db8e38da75975c4478e0fb');
    const recipient = hex('4310ee97d88cc1f088a5576c77ab0cf5c3ac797f3d95139c6c84b5429c59662a');
    const binding = {
      info: hex('4f6465206f6e2061204772656369616e2055726e'),
      associated: hex('436f756e742d30'),
    };
    const plain = hex('4265617574792069732074727574682c20747275746820626561757479');
    const sealed = hex(`1afa08d3dec047a643885163f1180476fa7ddb54c6a8029ea33f95796bf2ac4a
      1c5250d8034ec2b784ba2cfd69dbdb8af406cfe3ff938e131f0def8c8b60b4db21993c62ce81883d2dd1b51a28`);
    same(publicKeyOf('x25519', secret), recipient);
    same(sealTo(recipient, binding, plain, { bytes: () => ephemeral }), sealed);
    same(openWith(secret, binding, sealed), plain);
    expect(
      openWith(secret, binding, Buffer.concat([Buffer.alloc(32), sealed.subarray(32)])),
    ).toBeUndefined();
  });
});

describe('an order', () => {
  const random = new SeededRandom(1);
  const [authority, other, ...secrets] = Array.from({ length: 5 }, () => random.bytes(32));
  const [sign, verify] = [signerWith(authority), verifierWith(publicKeyOf('ed25519', authority))];
  const current = { epoch: 7, key: random.bytes(32) };

  it('is cut into parts and put together again, and is not whole with one missing or misplaced', () => {
    const check = (body) => {
      const { parts } = signOrder('keys', 3, body, sign);
      same(bodyOf(orderOf(parts)), Buffer.from(body));
      expect(orderOf(parts.slice(1))).toBeUndefined();
      if (parts.length > 1) expect(orderOf(parts.toReversed())).toBeUndefined();
    };
    fc.assert(fc.property(fc.uint8Array({ minLength: 1, maxLength: 700, size: 'max' }), check), {
      seed: 1,
      numRuns: 40,
    });
  });

  it('has no part in which a bit can be changed, or that another authority can sign', () => {
    const passes = (bytes) => !!readPart(bytes) && isAuthentic(readPart(bytes), verify);
    const [part] = signOrder('settings', 3, Buffer.from('body'), sign).parts;
    expect(passes(part)).toBe(true);
    for (let bit = 0; bit < 8 * part.length; bit++) expect(passes(flipped(part, bit))).toBe(false);
    expect(passes(signOrder('settings', 3, Buffer.from('body'), signerWith(other)).parts[0])).toBe(
      false,
    );
  });

  it("gives the key to each member, and to nobody by another's entry or another epoch's", () => {
    const recipients = [1, 2].map((id) => ({ id, publicKey: publicKeyOf('x25519', secrets[id]) }));
    const body = bodies.writeKeys(current, recipients, random);
    const keys = bodies.readKeys(body);
    expect(Buffer.from(body).includes(current.key)).toBe(false);
    for (const id of [1, 2])
      same(bodies.unwrapKey(keys, id, secrets[id]), Buffer.from(current.key));
    for (const id of [1, 2, 3]) expect(bodies.unwrapKey(keys, id, secrets[0])).toBeUndefined();
    expect(bodies.unwrapKey({ ...keys, epoch: 8 }, 1, secrets[1])).toBeUndefined();
  });

  it('hides settings from whoever lacks the key of their epoch', () => {
    const body = bodies.writeSettings(current, Buffer.from('a password'), random);
    expect(Buffer.from(body).includes('password')).toBe(false);
    expect(String(bodies.readSettings(body, current))).toBe('a password');
    expect(bodies.readSettings(body, { ...current, key: other })).toBeUndefined();
  });

  it('travels in a frame that a stranger can neither write nor change', () => {
    const frame = writeOrderFrame(authority, 513, Buffer.from('body'));
    expect(readOrderFrame(authority, frame)).toEqual({ from: 513, body: Buffer.from('body') });
    expect(readOrderFrame(other, frame)).toBeUndefined();
    for (let bit = 0; bit < 8 * frame.length; bit++)
      expect(readOrderFrame(authority, flipped(frame, bit))).toBeUndefined();
  });
});
