// The security layer alone, with each frame carried by hand so that it can be held back or repeated.
import { describe, expect, it } from 'vitest';
import { Counters } from '../../../agent/protocol/support/counters.js';
import { CAPABILITY_BITS } from '../../../agent/protocol/security/capabilities.js';
import { DuplicateIds } from '../../../agent/protocol/security/duplicate-ids.js';
import { Keyring, policyOf, saltOfRadio } from '../../../agent/protocol/security/keyring.js';
import { Sessions } from '../../../agent/protocol/security/sessions.js';
import { Signal } from '../../../agent/protocol/support/signal.js';
import { decodeMessages, encodeMessage } from '../../../codecs/mesh/cbor.js';
import { fragment } from '../../../codecs/mesh/fragments.js';
import { MAX_NODE_ID, readFrame, TAG_BYTES } from '../../../codecs/mesh/frame.js';
import { deriveKey, seal, unseal } from '../../../codecs/mesh/seal.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../../sim-hal/virtual-clock.js';
import { golden, written } from '../../golden/samples.js';

const KEY = Buffer.alloc(32, 1);
/** A hello takes this long on a slow radio, where a challenge is therefore good for over an hour. */
const SLOW_HELLO_MS = 1000;
/** Longer than a challenge waits to be sent or repeated there. */
const TURN_MS = 150_000;
/** Longer than a session may idle. */
const ABSENCE_MS = 700_000;
const BODY = Buffer.from('open the gate');
const SAME_DRAWS = { fraction: () => 0.5, bytes: (count) => Buffer.alloc(count, 90) };

let stations = 0;

/** One radio's `Sessions`, with a host that only records. */
class Station {
  outbox = [];
  links = new Map();
  /** What the host was told, and whether the peer had `ackFrequency` when it was verified. */
  told = [];
  counters = new Counters();

  constructor(clock, id, { key = KEY, encrypt = true, random, affordsFullTags = false } = {}) {
    random ??= new SeededRandom(++stations);
    const { counters, links } = this;
    const context = { id, profile: 'auto', clock, random, counters, events: new Signal() };
    const identity = {
      keyring: new Keyring(saltOfRadio(random.bytes(12), 0), policyOf({ key, acceptKeys: [] })),
      duplicateIds: new DuplicateIds(context, (peer) => links.has(peer)),
    };
    const sessions = new Sessions(context, identity, {
      name: 'air',
      radio: {},
      encrypt,
      affordsFullTags,
      class: { tier: 2, minPriority: 'low', isUnencrypted: !encrypt, isLegacy: false },
      crowd: { size: 0, isDense: false, welcomes: () => true },
      links,
      traits: { mtuBytes: 24, shared: false },
      unicastMs: () => SLOW_HELLO_MS,
      broadcastMs: () => SLOW_HELLO_MS,
      sendFrame: (frame) => this.outbox.push(frame),
      verified: (peer) => {
        links.set(peer, { isUp: true, address: 'air' });
        this.told.push(sessions.supports(peer, 'ackFrequency') ? 'capable' : 'plain');
      },
      forget: (peer) => links.delete(peer) && this.told.push('forgotten'),
    });
    Object.assign(this, { clock, id, key, sessions });
  }

  seal(to) {
    return this.sessions.seal([BODY], to?.id);
  }

  opens(frame, address = 'air') {
    return !!this.sessions.open(readFrame(frame), address);
  }

  /** Gives the hello with which it replies, if any. */
  hear(frame) {
    this.opens(frame);
    this.clock.run(TURN_MS);
    return this.outbox.shift();
  }
}

function pair(settings = {}, ids = [1, 2]) {
  const clock = new VirtualClock();
  return ids.map((id) => new Station(clock, id, settings));
}

/** The peer speaks, and the handshake that this draws runs to its end. Gives the peer's hellos and ours. */
function meet(us, peer, alter = (hello) => hello) {
  const hellos = [];
  for (let ours = us.hear(peer.seal()); ours;) {
    const theirs = peer.hear(ours);
    hellos.push(ours, ...(theirs ? [theirs] : []));
    ours = theirs && us.hear(alter(theirs));
  }
  return hellos;
}

/** The hello as a release with this mask, or with none, would have sealed it. */
const withMask = (networkKey, capabilities) => (bytes) => {
  const frame = readFrame(bytes);
  const key = deriveKey(networkKey, frame.from, frame.salt);
  const [hello, ...greetings] = decodeMessages(unseal(key, frame, frame.counter));
  return seal(key, frame, [{ ...hello, capabilities }, ...greetings].map(encodeMessage));
};

/** A frame that was damaged on the air makes us challenge a peer that we know. Gives its answer. */
function rechallenge(us, peer) {
  const damaged = Buffer.from(peer.seal(us));
  damaged[damaged.length - 1] ^= 1;
  return peer.hear(us.hear(damaged));
}

function loseTouch(us, peer) {
  us.links.delete(peer.id);
  us.clock.run(ABSENCE_MS);
}

describe('an answer to a challenge on a slow radio', () => {
  it.each([
    ['that was taken', true],
    ['that was held back', false],
  ])('%s does not bring back a session that has ended', (_, isTaken) => {
    const [us, peer] = pair();
    meet(us, peer);
    const answer = rechallenge(us, peer);
    if (isTaken) us.hear(answer);
    const [unicast, broadcast, neverHeard] = [peer.seal(us), peer.seal(), peer.seal(us)];
    expect([us.opens(unicast), us.opens(broadcast)]).toEqual([true, true]);
    loseTouch(us, peer);

    us.opens(answer);
    const recording = [unicast, broadcast, neverHeard];
    expect(recording.filter((frame) => us.opens(frame))).toEqual([]);
    expect(us.links.size).toBe(0);

    meet(us, peer);
    expect(us.opens(peer.seal(us))).toBe(true);
    expect(recording.filter((frame) => us.opens(frame))).toEqual([]);
  });

  it('does not keep out a peer whose session ended while it was being asked', () => {
    const [us, peer] = pair();
    meet(us, peer);
    rechallenge(us, peer);
    loseTouch(us, peer);
    meet(us, peer);
    expect(us.opens(peer.seal(us))).toBe(true);
  });

  it('counts once, and the next challenge is a new one', () => {
    const [us, peer] = pair();
    meet(us, peer);
    const [first, second] = [rechallenge(us, peer), rechallenge(us, peer)];
    const timesVerified = (answer) => (us.hear(answer), us.told.length);
    expect([first, first, second].map(timesVerified)).toEqual([2, 2, 2]);
    expect(timesVerified(rechallenge(us, peer))).toBe(3);
  });

  it('lowers no replay window, even if the random source repeats a challenge', () => {
    const clock = new VirtualClock();
    const [us, peer] = [new Station(clock, 1, { random: SAME_DRAWS }), new Station(clock, 2)];
    meet(us, peer);
    const answer = rechallenge(us, peer);
    us.hear(answer);
    const recording = [peer.seal(us), peer.seal()];
    expect(recording.map((frame) => us.opens(frame))).toEqual([true, true]);
    loseTouch(us, peer);
    us.hear(recording[0]);
    us.hear(answer);
    expect(us.links.has(peer.id)).toBe(true);
    expect(recording.map((frame) => us.opens(frame))).toEqual([false, false]);
  });
});

describe.each([
  ['with a key', {}],
  ['without encryption', { encrypt: false }],
  ['without a key', { key: Buffer.alloc(32), encrypt: false }],
])('capabilities %s', (_, settings) => {
  it('are known at both ends by the time that the peer is verified, and not before', () => {
    const [us, peer] = pair(settings);
    const challenge = us.hear(peer.seal());
    const answer = peer.hear(challenge);
    expect(peer.sessions.supports(us.id, 'ackFrequency')).toBe(false);
    peer.hear(us.hear(answer));
    expect([us.told, peer.told]).toEqual([['capable'], ['capable']]);
  });

  it.each([
    [undefined, 'plain'],
    [0, 'plain'],
    [0xfffffffe, 'plain'],
    [0xffffffff, 'capable'],
  ])('are read from the mask %s, whose unknown bits are ignored', (mask, told) => {
    const [us, peer] = pair(settings);
    meet(us, peer, withMask(peer.key, mask));
    expect(us.told).toEqual([told]);
  });

  it('follow a peer that restarts as another release, but not a recording of its last run', () => {
    const [us, first] = pair(settings);
    const recording = meet(us, first).filter((hello) => readFrame(hello).from === first.id);
    meet(us, new Station(us.clock, first.id, settings), withMask(first.key, undefined));
    for (const hello of recording) us.hear(hello);
    expect(us.sessions.supports(first.id, 'ackFrequency')).toBe(false);
    meet(us, new Station(us.clock, first.id, settings));
    expect(us.told).toEqual(['capable', 'forgotten', 'plain', 'forgotten', 'capable']);
  });

  it('cannot be changed on the way', () => {
    const [us, peer] = pair(settings);
    const flipMask = (hello) => {
      const changed = Buffer.from(hello);
      const plain = withMask(peer.key, 0)(hello);
      const maskAt = changed.findIndex((byte, at) => byte !== plain[at]);
      expect(maskAt).toBeLessThan(changed.length - TAG_BYTES.short);
      changed[maskAt] = plain[maskAt];
      return changed;
    };
    meet(us, peer, flipMask);
    expect([us.told, us.counters.drops.wrongKey]).toEqual([[], 1]);
  });
});

describe('the tag', () => {
  const tagBytes = (frame) => frame.length - readFrame(frame).bodyAt - BODY.length;
  const cut = (frame) => frame.subarray(0, -TAG_BYTES.short);
  const spoilt = (frame) => Buffer.concat([frame.subarray(0, -1), Buffer.of(~frame.at(-1))]);

  it.each([
    [true, true, 16],
    [true, false, 8],
    [false, true, 8],
  ])('is whole only if both radios can afford that (%s, %s)', (ours, theirs, bytes) => {
    const clock = new VirtualClock();
    const [us, peer] = [ours, theirs].map(
      (affordsFullTags, at) => new Station(clock, at + 1, { affordsFullTags }),
    );
    meet(us, peer);
    const frames = [peer.seal(us), peer.seal()];
    expect(frames.map(tagBytes)).toEqual([bytes, bytes]);
    expect(frames.map((frame) => us.opens(frame))).toEqual([true, true]);
  });

  it('must then be whole in a unicast, and is short in broadcasts only beside a neighbour that needs that', () => {
    const [us, peer] = pair({ affordsFullTags: true });
    meet(us, peer);
    expect(us.opens(cut(peer.seal(us)))).toBe(false);
    meet(peer, new Station(us.clock, 3));
    const frames = [peer.seal(us), peer.seal()];
    expect(frames.map(tagBytes)).toEqual([16, 8]);
    expect(frames.map((frame) => us.opens(frame))).toEqual([true, true]);
  });

  it('can be guessed at only so often where it is short', () => {
    const [us, peer] = pair();
    meet(us, peer);
    const guess = (count, address) => {
      for (let tries = 0; tries < count; tries++) us.opens(spoilt(peer.seal(us)), address);
    };
    guess(3000, 'elsewhere');
    expect(us.counters.drops).toMatchObject({ forged: 2000, overBudget: 1000 });
    expect(us.opens(peer.seal(us))).toBe(true);
    guess(3000);
    us.clock.run(1000);
    guess(3000);
    expect(us.counters.drops.forged).toBe(4100);
  });

  it('is checked in any flood where it is whole', () => {
    const [us, peer] = pair({ affordsFullTags: true });
    meet(us, peer);
    for (let tries = 0; tries < 3000; tries++) us.opens(spoilt(peer.seal()));
    expect([us.opens(peer.seal(us)), us.opens(peer.seal())]).toEqual([true, true]);
  });
});

it('hellos from strangers have only so many keys derived, and leave room for a peer that restarts', () => {
  const [us, peer] = pair();
  meet(us, peer);
  const random = new SeededRandom(1);
  const flood = () => {
    for (let count = 0; count < 3000; count++) {
      const header = { from: 100 + count, counter: 1, salt: random.bytes(12), encrypted: true };
      us.opens(seal(random.bytes(32), header, [BODY]));
    }
  };
  flood();
  expect(us.counters.drops).toMatchObject({ wrongKey: 1000, overBudget: 2000 });
  meet(us, new Station(us.clock, peer.id), (hello) => (flood(), hello));
  expect(us.told).toEqual(['capable', 'forgotten', 'capable']);
});

describe('the mask of capabilities', () => {
  it('adds no fragment to a handshake on a radio with the smallest frames', () => {
    const [us, peer] = pair({}, [MAX_NODE_ID - 1, MAX_NODE_ID]);
    const pieces = (hello) => fragment(hello, 24, us.id, 0).length;
    const hellos = meet(us, peer);
    expect(hellos).toHaveLength(3);
    expect(hellos.map(pieces)).toEqual(hellos.map(withMask(KEY, undefined)).map(pieces));
  });

  it('keeps the bits of the golden file, to which a release may only add', () => {
    expect(CAPABILITY_BITS).toMatchObject(golden('handshake-capabilities').bits);
  });

  it.each([
    ['handshake', 'plain'],
    ['handshake-capabilities', 'capable'],
  ])('is read from the golden %s', (name, told) => {
    const { networkKey, node, steps } = golden(name);
    const us = new Station(new VirtualClock(), node, { key: networkKey, random: SAME_DRAWS });
    const frame = readFrame(us.hear(steps[0].bytes));
    us.hear(steps[1].bytes);
    const answers = decodeMessages(
      unseal(deriveKey(networkKey, node, frame.salt), frame, frame.counter),
    );
    expect(written(answers)).toContainEqual(written(steps[0].answer));
    expect(us.told).toEqual([told]);
  });
});
