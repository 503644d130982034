import { createCipheriv, createDecipheriv, hkdfSync } from 'node:crypto';
import { concat, sameBytes } from '../bytes.js';
import { FULL_COUNTER_BYTES, TAG_BYTES, writeHeader } from './frame.js';
import type { FrameHeader, SealedFrame } from './frame.js';

export const KEY_BYTES = 32;
const CIPHER = 'chacha20-poly1305';
const NONCE_BYTES = 12;
const NOTHING = new Uint8Array(0);

/** The key of one radio of one node, for one run. A new salt makes counting from 0 safe again. */
export function deriveKey(networkKey: Uint8Array, node: number, salt: Uint8Array): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', networkKey, salt, `forehop 1 ${node}`, KEY_BYTES));
}

/** Unicast and broadcast count apart, so the nonce says which counter this is. */
function nonceFor(to: number | undefined, counter: number): Uint8Array {
  const nonce = Buffer.allocUnsafe(NONCE_BYTES).fill(0);
  nonce[0] = to === undefined ? 0 : 1;
  nonce.writeUIntBE(counter, NONCE_BYTES - FULL_COUNTER_BYTES, FULL_COUNTER_BYTES);
  return nonce;
}

export function seal(key: Uint8Array, header: FrameHeader, body: Uint8Array): Uint8Array {
  const clear = header.encrypted ? writeHeader(header) : concat([writeHeader(header), body]);
  const secret = header.encrypted ? body : NOTHING;
  const nonce = nonceFor(header.to, header.counter);
  const cipher = createCipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
  cipher.setAAD(clear, { plaintextLength: secret.length });
  const hidden = cipher.update(secret);
  cipher.final();
  return concat([clear, hidden, cipher.getAuthTag()]);
}

/** The last frame opened. Simulated nodes share a process, and many get the very same broadcast. */
let last: { bytes: Uint8Array; key: Uint8Array; counter: number; body?: Uint8Array } | undefined;

/** The body, or undefined unless the frame was sealed with this key and this whole counter. */
export function unseal(
  key: Uint8Array,
  frame: SealedFrame,
  counter: number,
): Uint8Array | undefined {
  const { bytes } = frame;
  if (last?.bytes !== bytes || last.counter !== counter || !sameBytes(last.key, key)) {
    last = { bytes, key, counter, body: counter < 0 ? undefined : decrypt(key, frame, counter) };
  }
  return last.body;
}

function decrypt(key: Uint8Array, frame: SealedFrame, counter: number): Uint8Array | undefined {
  const { bytes, bodyAt, encrypted } = frame;
  const tagAt = bytes.length - TAG_BYTES;
  const secretAt = encrypted ? bodyAt : tagAt;
  const nonce = nonceFor(frame.to, counter);
  const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
  decipher.setAuthTag(bytes.subarray(tagAt));
  decipher.setAAD(bytes.subarray(0, secretAt), { plaintextLength: tagAt - secretAt });
  const secret = decipher.update(bytes.subarray(secretAt, tagAt));
  try {
    decipher.final();
  } catch {
    return undefined;
  }
  return encrypted ? secret : bytes.subarray(bodyAt, tagAt);
}
