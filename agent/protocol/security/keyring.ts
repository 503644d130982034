import { view } from '../../../codecs/bytes.js';
import { SALT_BYTES } from '../../../codecs/mesh/frame.js';
import { deriveKey } from '../../../codecs/mesh/seal.js';
import type { Random } from '../../../hal/random.js';
import { Signal } from '../support/signal.js';

/** A salt is these random bytes, the same on all of a node's radios, and then the radio's number. */
const RUN_BYTES = SALT_BYTES - 1;

export interface Keys {
  readonly key: Uint8Array;
  /** Also accepted, so that a fleet can change its key node by node. */
  readonly acceptKeys: readonly Uint8Array[];
}

/** Names one node from its start until it stops, whichever of its radios the salt came from. */
export function runOf(salt: Uint8Array): string {
  return view(salt).toString('hex', 0, RUN_BYTES);
}

/**
 * A node's network keys, and the salts of its radios. When the keys change, salts and counters stay.
 * So a neighbour can derive the new key by itself, and no frame has to wait for a handshake.
 */
export class Keyring {
  readonly changed = new Signal();
  private readonly salt: Uint8Array;
  private radios = 0;

  constructor(
    random: Random,
    private keys: Keys,
  ) {
    this.salt = random.bytes(SALT_BYTES);
  }

  replace(keys: Keys): void {
    this.keys = keys;
    this.changed.emit();
  }

  saltForRadio(): Uint8Array {
    const salt = Uint8Array.from(this.salt);
    view(salt).writeUInt8(this.radios++, RUN_BYTES);
    return salt;
  }

  isOurs(salt: Uint8Array): boolean {
    return runOf(salt) === runOf(this.salt);
  }

  sealingKey(node: number, salt: Uint8Array): Uint8Array {
    return deriveKey(this.keys.key, node, salt);
  }

  /** Every key under which that radio of that node may send to us. */
  openingKeys(node: number, salt: Uint8Array): Uint8Array[] {
    const { key, acceptKeys } = this.keys;
    return [key, ...acceptKeys].map((networkKey) => deriveKey(networkKey, node, salt));
  }
}
