import { describe, expect, it } from 'vitest';
import { emulatedPair } from '../../agent/lab/conformance/pair.js';
import { Station } from '../../agent/lab/conformance/station.js';
import { kiss } from '../../agent/daemon/drivers/kiss.js';
import { kissKit } from '../../agent/lab/devices/kiss.js';
import { MeshNode } from '../../agent/protocol/mesh-node.js';
import { decodeAx25Frame, encodeUiFrame, isCallsign } from '../../codecs/ax25.js';
import { encodeKissFrame, KissFrameReader, USUAL_TNC_PARAMETERS } from '../../codecs/kiss.js';
import { Tnc, tncChannel } from '../../sim-hal/devices/tnc.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';
import { conforms } from '../support/conformance.js';
import { FLAWLESS, stream } from '../support/mesh.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const FHOP = '8c 90 9e a0 40 40 e0';
const N0CALL_7 = '9c 60 86 82 98 98';
const WIDE1_1 = 'ae 92 88 8a 62 40';

const configured = (settings, tncPort = 0) => ({
  ...kissKit,
  driver: (wiring) =>
    kiss.create({ type: 'kiss', path: 'wire', callsign: 'n0call-7', ...settings }, wiring),
  emulator: (bench) => new Tnc(bench, tncPort),
});

function listening(kit, seed = 1) {
  const pair = emulatedPair(kit, seed);
  const [near, far] = pair.radios.map((radio) => new Station(radio, pair));
  pair.wait(100);
  return { ...pair, near, far };
}

function countReopenings(wire) {
  const [reopen, count] = [wire.reopen.bind(wire), { times: 0 }];
  wire.reopen = () => (count.times++, reopen());
  return count;
}

describe('kiss at 1,200 bit/s', () => conforms(kissKit));
describe('kiss at 9,600 bit/s', () => {
  const brisk = { ...USUAL_TNC_PARAMETERS, txDelayMs: 60, txTailMs: 20, slotTimeMs: 20 };
  conforms({ ...kissKit, channel: { ...kissKit.channel, ...tncChannel(9600, brisk) } });
});
// The type byte of this port's data is the delimiter itself.
describe('kiss on TNC port 12', () => conforms(configured({ tncPort: 12 }, 12), [1]));

describe('KISS framing', () => {
  function read(...pieces) {
    const seen = [];
    const reader = new KissFrameReader(4, {
      frame: (type, data) => seen.push([type, ...data]),
      noise: () => seen.push('noise'),
    });
    for (const piece of pieces) reader.push(piece);
    return seen;
  }

  it('carries every special byte in every position', () => {
    const special = [0xc0, 0xdb, 0xdc, 0xdd, 0];
    for (const a of special)
      for (const b of special)
        for (const c of special)
          expect(read(encodeKissFrame(a, Uint8Array.of(b, c)))).toEqual([[a, b, c]]);
  });

  it.each([
    ['bytes before the first delimiter', '00 01'],
    ['a wrong escape', 'c0 00 db 01'],
    ['an unfinished escape', 'c0 00 db'],
    ['a frame that is too long', 'c0 00 01 02 03 04 05'],
  ])('counts %s, and reads on', (_, bytes) => {
    expect(read(hex(bytes), hex('c0 c0 00 07 c0'))).toEqual(['noise', [0, 7]]);
  });
});

describe('AX.25', () => {
  it('takes only callsigns that fit an address', () => {
    const texts = ['N0CALL', 'n0call-15', 'A-0', '', 'N0CALLS', 'N0CALL-16', 'N0CALL-', 'N0/P'];
    expect(texts.filter(isCallsign)).toEqual(['N0CALL', 'n0call-15', 'A-0']);
  });

  it('reads up to eight repeaters', () => {
    const via = (count) =>
      hex(`${FHOP} ${N0CALL_7} 6e ${`${WIDE1_1} e2`.repeat(count - 1)} ${WIDE1_1} e3 03 f0 2a`);
    expect(decodeAx25Frame(via(8))).toEqual({
      destination: 'FHOP',
      source: 'N0CALL-7',
      repeaters: Array(8).fill('WIDE1-1'),
      payload: hex('2a'),
    });
    expect(decodeAx25Frame(via(9))).toBeUndefined();
  });

  it('finds no payload in a header cut short', () => {
    const whole = encodeUiFrame('FHOP', 'N0CALL', new Uint8Array(0));
    for (let length = 0; length < whole.length; length++)
      expect(decodeAx25Frame(whole.subarray(0, length))?.payload).toBeUndefined();
  });
});

describe('a KISS radio', () => {
  it('writes a UI frame from its callsign, and no parameter that it was not given', () => {
    const { near, wires, wait } = listening(configured({ txDelayMs: 250 }));
    const written = [];
    wires[0].tap = (bytes) => written.push(bytes);
    near.radio.send(hex('01 c0 db'), undefined, 'data');
    wait(100);
    expect(Buffer.concat(written)).toEqual(
      hex(`c0 01 19 c0 c0 00 ${FHOP} ${N0CALL_7} 6f 03 f0 01 db dc db dd c0`),
    );
  });

  it('has its parameters in force for the first frame after a silent reset', async () => {
    const set = { txDelayMs: 120, persistence: 192, slotTimeMs: 30, txTailMs: 0, fullDuplex: true };
    const { near, far, emulators } = listening(configured(set));
    await near.deliver(near.newFrame(), far);
    emulators[0].reset();
    await near.deliver(near.newFrame(), far);
    expect(emulators[0].parameters).toEqual(set);
  });

  it.each([
    [{}, 1200, 933],
    [{ bitrate: 300 }, 300, 1333],
    [{ bitrateKbps: 2.4, fullDuplex: true }, 2400, 467],
    [{ bitrate: 9600 }, 7680, 817],
    [{ bitrate: 9600, path: 'tcp://127.0.0.1:8001' }, 9600, 817],
  ])('with %o carries %d bit/s, and spends %d ms on each frame', (settings, bitrateBps, ms) => {
    const { traits } = listening(configured(settings)).near.radio;
    expect(traits).toMatchObject({ bitrateBps, mtuBytes: 256 });
    expect(Math.round(traits.frameOverheadMs)).toBe(ms);
  });

  it('lets signalling overtake data that waits for the air', () => {
    const { near, far, wait } = listening(kissKit);
    for (let count = 0; count < 20; count++) near.radio.send(near.newFrame(), undefined, 'data');
    wait(5000);
    near.radio.send(near.newFrame(10), undefined, 'control');
    wait(3000);
    expect(far.arrivals.map(({ bytes }) => bytes.length)).toContain(10);
  });

  it("takes its own frames by way of a repeater, and passes over other people's", () => {
    const { far, wires, wait } = listening(kissKit);
    const aprs = encodeUiFrame('APRS', 'N0CALL-9', Buffer.from('!4903.50N/07201.75W>'));
    wires[1].toHost(encodeKissFrame(0, aprs));
    wires[1].toHost(encodeKissFrame(0, hex(`${FHOP} ${N0CALL_7} 6f 3f`)));
    wires[1].toHost(encodeKissFrame(0x10, encodeUiFrame('FHOP', 'N0CALL', hex('01'))));
    wires[1].toHost(encodeKissFrame(0, hex(`${FHOP} ${N0CALL_7} 6e ${WIDE1_1} e3 03 f0 2a`)));
    wait(500);
    expect(far.arrivals).toMatchObject([{ bytes: Uint8Array.of(0x2a), from: 'N0CALL-7' }]);
    expect(far.radio.details).toMatchObject({ meshFrames: 1, otherFrames: 3 });
    expect(far.drops).toBe(0);
  });

  it('counts a boot log as noise', async () => {
    const { near, far, mishaps } = listening(kissKit);
    mishaps.bootLog();
    await near.deliver(near.newFrame(), far);
    expect(far.drops).toBeGreaterThan(0);
  });

  it('counts the frames that it held when it was unplugged', () => {
    const { far, mishaps } = listening(kissKit);
    for (let count = 0; count < 5; count++) far.radio.send(far.newFrame(), undefined, 'data');
    mishaps.unplug();
    expect(far.drops).toBe(4);
  });
});

describe("a TNC's silent port", () => {
  it('is reopened once a minute on a quiet channel, with nothing written and no fault', () => {
    const { near, wires, wait } = listening(kissKit);
    wait(120_000);
    const [reopenings, written] = [countReopenings(wires[0]), []];
    wires[0].tap = (bytes) => written.push(bytes);
    wait(600_000);
    expect([reopenings.times, written, near.problems]).toEqual([10, [], ['starting']]);
  });

  it('is cured within 5 s of sending, however long it was quiet', async () => {
    const { near, far, mishaps, wait } = listening(kissKit);
    wait(130_000);
    mishaps.stall();
    far.radio.send(far.newFrame(), undefined, 'data');
    wait(5000);
    await near.deliver(near.newFrame(), far);
  });

  it('is not reopened while the longest answer to the longest frame is due', async () => {
    for (let seed = 1; seed <= 50; seed++) {
      const { near, far, wires } = listening(kissKit, seed);
      const reopenings = countReopenings(wires[0]);
      await near.deliver(near.newFrame(256), far);
      await far.deliver(far.newFrame(256), near);
      expect(reopenings.times).toBe(0);
    }
  });

  it('loses no frame that is on its way to the TNC', async () => {
    for (let sendAtMs = 4400; sendAtMs < 5000; sendAtMs += 3) {
      const { near, far, wait } = listening(configured({}));
      near.radio.send(near.newFrame(), undefined, 'data');
      wait(sendAtMs);
      await near.deliver(near.newFrame(256), far);
    }
  });
});

it('carries a flow between two mesh nodes at 1,200 bit/s, through a stall', () => {
  const { clock, radios, mishaps } = emulatedPair(kissKit);
  const nodes = radios.map((radio, at) => {
    const [key, random] = [Buffer.alloc(32), new SeededRandom(at)];
    return new MeshNode({ id: at + 1, key, clock, random, radios: [{ radio, encrypt: false }] });
  });
  const sim = { clock, run: (ms) => clock.run(ms), node: (id) => nodes[id - 1] };
  sim.run(120_000);
  const traffic = stream(sim, 1, 2, { everyMs: 10_000, bytes: 50 });
  sim.run(100_000);
  mishaps.stall();
  sim.run(100_000);
  expect(traffic.finish(60_000)).toEqual(FLAWLESS);
});
