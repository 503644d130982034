// ChaCha20-Poly1305 with a full or a short tag. Both ways here lead to the OpenSSL inside Node.
import { createCipheriv, createDecipheriv } from 'node:crypto';
import { createRequire } from 'node:module';
import { machine } from 'node:os';
import type Koffi from 'koffi';
import { isTooOldForKoffi } from '../processors.js';
import { allocate } from '../slabs.js';

const ALGORITHM = 'chacha20-poly1305';
export const KEY_BYTES = 32;
export const NONCE_BYTES = 12;
/** OpenSSL's EVP_CTRL_AEAD_GET_TAG and EVP_CTRL_AEAD_SET_TAG. */
const TAG_CONTROL = { get: 0x10, set: 0x11 };
const DIRECTION = { decrypt: 0, encrypt: 1 };

type Bytes = Uint8Array;

/** A frame is in the clear up to `secretAt`, and its tag runs from `tagAt` to its end. */
export interface Cipher {
  /** Encrypts in place, and fills in the tag. */
  encrypt(key: Bytes, nonce: Bytes, frame: Bytes, secretAt: number, tagAt: number): void;
  /** A copy of the secret part in the clear. Undefined unless the tag fits. */
  decrypt(
    key: Bytes,
    nonce: Bytes,
    frame: Bytes,
    secretAt: number,
    tagAt: number,
  ): Bytes | undefined;
}

/** It works everywhere, but makes a native object for each frame. */
export const builtInCipher: Cipher = {
  encrypt(key, nonce, frame, secretAt, tagAt) {
    const cipher = createCipheriv(ALGORITHM, key, nonce, { authTagLength: frame.length - tagAt });
    cipher.setAAD(frame.subarray(0, secretAt), { plaintextLength: tagAt - secretAt });
    frame.set(cipher.update(frame.subarray(secretAt, tagAt)), secretAt);
    cipher.final();
    frame.set(cipher.getAuthTag(), tagAt);
  },
  decrypt(key, nonce, frame, secretAt, tagAt) {
    const cipher = createDecipheriv(ALGORITHM, key, nonce, { authTagLength: frame.length - tagAt });
    cipher.setAuthTag(frame.subarray(tagAt));
    cipher.setAAD(frame.subarray(0, secretAt), { plaintextLength: tagAt - secretAt });
    const secret = cipher.update(frame.subarray(secretAt, tagAt));
    try {
      cipher.final();
    } catch {
      return undefined;
    }
    return secret;
  },
};

/**
 * Calls OpenSSL as a native addon would, with one context for all frames, which is several times
 * faster. Undefined where koffi does not load, or where Node keeps OpenSSL to itself.
 */
export function loadDirectCipher(): Cipher | undefined {
  if (isTooOldForKoffi(machine())) return undefined;
  try {
    return directCipher(createRequire(import.meta.url)('koffi') as typeof Koffi);
  } catch {
    return undefined;
  }
}

type Call = (...args: (number | Bytes | null)[]) => number;
type OpenSsl = Record<'start' | 'update' | 'finish' | 'control' | 'clearErrors', Call>;

/** Addresses are plain numbers, which spares a view for each part of a frame. */
function bindOpenSsl(koffi: typeof Koffi): OpenSsl & { readonly context: number } {
  const node = koffi.load(null);
  const bind = (declaration: string): Call =>
    node.func(declaration.replaceAll('address', 'uintptr_t')) as Call;
  const start = bind('int EVP_CipherInit_ex(address, address, address, void *, void *, int)');
  const context = bind('address EVP_CIPHER_CTX_new()')();
  const algorithm = bind('address EVP_chacha20_poly1305()')();
  // Where a processor keeps a tag in each pointer, a number cannot hold one.
  if (
    !Number.isSafeInteger(context) ||
    !start(context, algorithm, 0, null, null, DIRECTION.encrypt)
  )
    throw new Error(`OpenSSL has no ${ALGORITHM} for us`);
  return {
    context,
    start,
    update: bind('int EVP_CipherUpdate(address, address, address, address, int)'),
    finish: bind('int EVP_CipherFinal_ex(address, address, address)'),
    control: bind('int EVP_CIPHER_CTX_ctrl(address, int, int, address)'),
    clearErrors: bind('void ERR_clear_error()'),
  };
}

function directCipher(koffi: typeof Koffi): Cipher {
  const { context, start, update, finish, control, clearErrors } = bindOpenSsl(koffi);
  // OpenSSL wants a place for counts that we know already.
  const spare = Number(koffi.address(koffi.alloc('int', 8)));

  /** Returns the frame's address. OpenSSL trusts every length, so all are checked here. */
  function begin(
    key: Bytes,
    nonce: Bytes,
    frame: Bytes,
    from: number,
    to: number,
    way: number,
  ): number {
    const isInFrame = from > 0 && to >= from && to < frame.length;
    if (!isInFrame || key.length !== KEY_BYTES || nonce.length !== NONCE_BYTES)
      throw new RangeError('the cipher was given a wrong length');
    const at = Number(koffi.address(frame));
    if (start(context, 0, 0, key, nonce, way) && update(context, 0, spare, at, from)) return at;
    throw new Error('OpenSSL cannot start on a frame');
  }

  return {
    encrypt(key, nonce, frame, secretAt, tagAt) {
      const at = begin(key, nonce, frame, secretAt, tagAt, DIRECTION.encrypt);
      const isSealed =
        update(context, at + secretAt, spare, at + secretAt, tagAt - secretAt) &&
        finish(context, spare, spare) &&
        control(context, TAG_CONTROL.get, frame.length - tagAt, at + tagAt);
      if (!isSealed) throw new Error('OpenSSL cannot seal a frame');
    },
    decrypt(key, nonce, frame, secretAt, tagAt) {
      const at = begin(key, nonce, frame, secretAt, tagAt, DIRECTION.decrypt);
      const secret = allocate(tagAt - secretAt);
      const isAuthentic =
        (tagAt === secretAt ||
          update(context, Number(koffi.address(secret)), spare, at + secretAt, secret.length)) &&
        control(context, TAG_CONTROL.set, frame.length - tagAt, at + tagAt) &&
        finish(context, spare, spare);
      if (isAuthentic) return secret;
      // Node's TLS would take an error that is left over for its own.
      clearErrors();
      return undefined;
    },
  };
}
