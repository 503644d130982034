// ChaCha20-Poly1305 (RFC 8439) with its whole tag, for what is sealed once and then kept.
import { hkdfSync } from 'node:crypto';
import type { Random } from '../../hal/random.js';
import { concat } from '../bytes.js';
import { builtInCipher } from '../mesh/ciphers.js';
import { TAG_BYTES } from '../mesh/frame.js';
import { KEY_BYTES, NONCE_BYTES } from '../mesh/seal.js';

const NOTHING = new Uint8Array();

/** Gives the cipher text, and then the tag. */
export function encrypt(
  key: Uint8Array,
  nonce: Uint8Array,
  plain: Uint8Array,
  associated: Uint8Array = NOTHING,
): Uint8Array {
  const whole = concat([associated, plain, new Uint8Array(TAG_BYTES.full)]);
  builtInCipher.encrypt(key, nonce, whole, associated.length, whole.length - TAG_BYTES.full);
  return whole.subarray(associated.length);
}

export function decrypt(
  key: Uint8Array,
  nonce: Uint8Array,
  sealed: Uint8Array,
  associated: Uint8Array = NOTHING,
): Uint8Array | undefined {
  if (sealed.length < TAG_BYTES.full) return undefined;
  const whole = concat([associated, sealed]);
  return builtInCipher.decrypt(key, nonce, whole, associated.length, whole.length - TAG_BYTES.full);
}

/** A box starts with its nonce, which is random because a key seals only a few of them. */
export function sealBox(key: Uint8Array, plain: Uint8Array, random: Random): Uint8Array {
  const nonce = random.bytes(NONCE_BYTES);
  return concat([nonce, encrypt(key, nonce, plain)]);
}

export function openBox(key: Uint8Array, box: Uint8Array): Uint8Array | undefined {
  return decrypt(key, box.subarray(0, NONCE_BYTES), box.subarray(NONCE_BYTES));
}

/** A key for one purpose, by HKDF-SHA-256, so that no secret is put to two uses. */
export function keyFor(purpose: string, secret: Uint8Array): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', secret, NOTHING, `forehop ${purpose}`, KEY_BYTES));
}
