import { hkdfSync } from 'node:crypto';
import { sameBytes } from '../bytes.js';
import { MODULUS_32 } from '../sequence.js';
import { allocate, part } from '../slabs.js';
import type { Allocator } from '../slabs.js';
import { builtInCipher, KEY_BYTES, loadDirectCipher, NONCE_BYTES } from './ciphers.js';
import type { Cipher } from './ciphers.js';
import { headerBytesOf, tagBytesOf, writeHeader } from './frame.js';
import type { FrameHeader, SealedFrame } from './frame.js';

export { KEY_BYTES, NONCE_BYTES };

/** It is loaded for the first frame, as most commands seal none. */
let cipher: Cipher | undefined;
const nonce = new Uint8Array(new ArrayBuffer(NONCE_BYTES));
const nonceFields = new DataView(nonce.buffer);

function loadCipher(): Cipher {
  return loadDirectCipher() ?? builtInCipher;
}

/** The last key derived for each of so many nodes. Simulated nodes share a process, and all need the same ones. */
const MAX_DERIVED = 256;
const derived = new Map<number, { networkKey: Uint8Array; salt: Uint8Array; key: Uint8Array }>();

/** The key of one radio of one node, for one run. A new salt makes counting from 0 safe again. */
export function deriveKey(networkKey: Uint8Array, node: number, salt: Uint8Array): Uint8Array {
  const known = derived.get(node);
  if (known && sameBytes(known.salt, salt) && sameBytes(known.networkKey, networkKey))
    return known.key;
  const key = new Uint8Array(hkdfSync('sha256', networkKey, salt, `forehop 1 ${node}`, KEY_BYTES));
  if (derived.size >= MAX_DERIVED) derived.clear();
  derived.set(node, { networkKey: Uint8Array.from(networkKey), salt: Uint8Array.from(salt), key });
  return key;
}

/** Unicast and broadcast count apart, so the nonce says which counter this is. */
function nonceFor(to: number | undefined, counter: number): Uint8Array {
  nonce[0] = to === undefined ? 0 : 1;
  nonceFields.setUint16(NONCE_BYTES - 6, counter / MODULUS_32);
  nonceFields.setUint32(NONCE_BYTES - 4, counter);
  return nonce;
}

/** The body may come in parts, which spares it a copy. */
export function seal(
  key: Uint8Array,
  header: FrameHeader,
  body: readonly Uint8Array[],
  memory: Allocator = allocate,
): Uint8Array {
  const bodyAt = headerBytesOf(header);
  let tagAt = bodyAt;
  for (const bytes of body) tagAt += bytes.length;
  const frame = memory(tagAt + tagBytesOf(header.hasFullTag));
  writeHeader(frame, header);
  let at = bodyAt;
  for (const bytes of body) {
    frame.set(bytes, at);
    at += bytes.length;
  }
  const secretAt = header.encrypted ? bodyAt : tagAt;
  (cipher ??= loadCipher()).encrypt(
    key,
    nonceFor(header.to, header.counter),
    frame,
    secretAt,
    tagAt,
  );
  return frame;
}

/** The last broadcast opened. Simulated nodes share a process, and many get the very same one. */
let last:
  | { bytes: Uint8Array; key: Uint8Array; counter: number; tagBytes: number; body?: Uint8Array }
  | undefined;

/**
 * The body, or undefined unless the frame was sealed with this key, this whole counter and this kind of
 * tag. An encrypted body is a copy.
 */
export function unseal(
  key: Uint8Array,
  frame: SealedFrame,
  counter: number,
  hasFullTag = false,
): Uint8Array | undefined {
  const { bytes } = frame;
  const tagBytes = tagBytesOf(hasFullTag);
  if (frame.to !== undefined) return decrypt(key, frame, counter, tagBytes);
  const isLast = last?.bytes === bytes && last.counter === counter && last.tagBytes === tagBytes;
  if (!last || !isLast || !sameBytes(last.key, key))
    last = { bytes, key, counter, tagBytes, body: decrypt(key, frame, counter, tagBytes) };
  return last.body;
}

function decrypt(
  key: Uint8Array,
  { bytes, bodyAt, to, encrypted }: SealedFrame,
  counter: number,
  tagBytes: number,
): Uint8Array | undefined {
  const tagAt = bytes.length - tagBytes;
  if (counter < 0 || tagAt < bodyAt) return undefined;
  const secretAt = encrypted ? bodyAt : tagAt;
  cipher ??= loadCipher();
  const secret = cipher.decrypt(key, nonceFor(to, counter), bytes, secretAt, tagAt);
  return secret && !encrypted ? part(bytes, bodyAt, tagAt) : secret;
}
