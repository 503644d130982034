// Our half of the handshake with one peer, as named states. The peer runs the same half toward us.
//
//   idle ── we ask, without a session ──► challenged ─── any radio answers ─────────────► idle
//   idle ── we ask, during a session ───► rechallenged ─ another radio answers ─────────► idle
//                                         rechallenged ─ the session's radio answers ───► reconfirmed
//                                         reconfirmed ── another radio answers ─────────► idle
//                                         reconfirmed ── we ask again, with a new nonce ► rechallenged
//
// Each state also returns to `idle` when its challenge grows too old.
import { sameBytes } from '../../../codecs/bytes.js';

export interface Challenge {
  readonly nonce: Uint8Array;
  readonly madeAtMs: number;
  notAgainBeforeMs: number;
}

export type PendingState =
  /** A challenge is out to a peer with which we had no live session. */
  | { readonly name: 'challenged'; readonly challenge: Challenge }
  /** A challenge is out because a frame did not fit the session that has this salt. */
  | { readonly name: 'rechallenged'; readonly challenge: Challenge; readonly salt: Uint8Array }
  /** That session's radio has answered. The challenge stays open for another radio with its id. */
  | { readonly name: 'reconfirmed'; readonly challenge: Challenge; readonly salt: Uint8Array };

export type HandshakeState = { readonly name: 'idle' } | PendingState;

export const IDLE: HandshakeState = { name: 'idle' };

/** What a hello's response shows of its sender. */
export type Proof =
  | { readonly of: 'nothing' }
  /** The radio of the live session is still there. */
  | { readonly of: 'sameSession' }
  /** A radio without a session was there, with the hello's counters, at some time after we asked. */
  | { readonly of: 'newSession'; readonly askedAtMs: number };

export interface Response {
  readonly nonce: Uint8Array | undefined;
  /** The salt of the radio that sent it. */
  readonly salt: Uint8Array;
  readonly isFromLiveSession: boolean;
}

const NOTHING: Proof = { of: 'nothing' };

/** We ask. An unanswered nonce is repeated, so that a slow answer to an earlier copy still counts. */
export function afterAsking(
  state: HandshakeState,
  liveSalt: Uint8Array | undefined,
  newChallenge: () => Challenge,
): PendingState {
  switch (state.name) {
    case 'challenged':
    case 'rechallenged':
      return state;
    case 'idle':
    case 'reconfirmed':
      return liveSalt
        ? { name: 'rechallenged', challenge: newChallenge(), salt: liveSalt }
        : { name: 'challenged', challenge: newChallenge() };
  }
}

/** An authentic hello has come. A nonce proves something of each radio at most once. */
export function afterResponse(
  state: HandshakeState,
  { nonce, salt, isFromLiveSession }: Response,
): [next: HandshakeState, proof: Proof] {
  if (state.name === 'idle' || !nonce || !sameBytes(state.challenge.nonce, nonce))
    return [state, NOTHING];
  const { challenge } = state;
  if (isFromLiveSession) {
    if (state.name === 'reconfirmed') return [state, NOTHING];
    return [{ name: 'reconfirmed', challenge, salt }, { of: 'sameSession' }];
  }
  // The session during which we asked has ended. It may have taken frames that are newer than this
  // answer, so only the answer to a new nonce can start that radio's next session.
  if (state.name !== 'challenged' && sameBytes(state.salt, salt)) return [IDLE, NOTHING];
  return [IDLE, { of: 'newSession', askedAtMs: challenge.madeAtMs }];
}
