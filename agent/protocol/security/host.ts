// What the security layer needs from the layer above, which it may not import.
import type { LinkClass } from '../../../codecs/mesh/link-class.js';
import type { Radio, RadioAddress } from '../../../hal/radio.js';
import type { DuplicateIds } from './duplicate-ids.js';
import type { OutboxHost } from './hello-outbox.js';
import type { Keyring } from './keyring.js';

/** One radio's keys, and the table of ids that it shares with the node's other radios. */
export interface Identity {
  readonly keyring: Keyring;
  readonly duplicateIds: DuplicateIds;
}

/** What the sessions need from their radio. */
export interface SessionHost extends OutboxHost {
  readonly name: string;
  readonly radio: Pick<Radio, 'sharesNoBytes'>;
  readonly encrypt: boolean;
  readonly class: LinkClass;
  /** The radio is fast enough, and its frames long enough, for 8 more bytes in each. */
  readonly affordsFullTags: boolean;
  readonly links: ReadonlyMap<number, { readonly isUp: boolean; readonly address: RadioAddress }>;
  sendFrame(frame: Uint8Array, to: RadioAddress | undefined): void;
  /** The peer has answered our challenge: it is really there, and it hears us. */
  verified(peer: number, address: RadioAddress): void;
  /** Whatever the peer held for us went with the run that we knew. */
  forget(peer: number): void;
}
