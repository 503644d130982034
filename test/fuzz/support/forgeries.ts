// What a stranger without the key can send. Each takes a Mutator and the frames overheard so far.
import { fragment } from '../../../codecs/mesh/fragments.js';
import { headerBytesOf, SALT_BYTES, writeHeader } from '../../../codecs/mesh/frame.js';

const anyId = (mutator) => 1 + mutator.below(65_534);

function forged(mutator, header, bodyBytes = 60) {
  const counter = mutator.below(2 ** 32);
  const whole = { counter, encrypted: true, ...header };
  const head = Buffer.alloc(headerBytesOf(whole));
  writeHeader(head, whole);
  return Buffer.concat([head, mutator.random.bytes(bodyBytes)]);
}

/** Aimed at node `to`, whose real neighbours are `neighbors`. */
export function forgeries(mutator, to, neighbors) {
  const salt = () => mutator.random.bytes(SALT_BYTES);
  const neighbor = () => mutator.pick(neighbors);
  return {
    noise: () => mutator.noise(300),
    "frames in its neighbours' names": () => forged(mutator, { from: neighbor(), to }),
    'frames from many ids': () => forged(mutator, { from: anyId(mutator) }),
    'handshakes from many ids': () => forged(mutator, { from: anyId(mutator), to, salt: salt() }),
    "handshakes in its neighbours' names": () =>
      forged(mutator, { from: neighbor(), to, salt: salt() }),
    'fragments that never add up': () =>
      mutator.pick(fragment(mutator.random.bytes(300), 100, anyId(mutator), mutator.below(256))),
  };
}
