import { describe, expect, it } from 'vitest';
import { emulatedPair } from '../../agent/lab/conformance/pair.js';
import { Station } from '../../agent/lab/conformance/station.js';
import { bluetoothKit, legacyBluetoothKit } from '../../agent/lab/devices/bluetooth.js';
import { encodeAdvertisement } from '../../codecs/hci/advertisement.js';
import { EventReader } from '../../codecs/hci/h4.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';
import { kitWith, MODES } from '../support/bluetooth.js';
import { conforms } from '../support/conformance.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const FRAME = hex('01 02 03 04 05 06');
const ours = (serial, frame = FRAME) => encodeAdvertisement({ serial, frame });
const addressOf = (sender) => [sender, 0, 0, 0, 0, 0xc0];
const leEvent = (subevent, reports) => {
  const parameters = [subevent, reports.length, ...reports.flat()];
  return Uint8Array.of(4, 0x3e, parameters.length, ...parameters);
};
const legacyReport = (data, rssi = -60, sender = 1) => [
  ...[3, 1, ...addressOf(sender), data.length, ...data, rssi],
];
const extendedReport = (data, state = 0, sender = 1, rssi = -60) => [
  ...[state << 5, 0, 1, ...addressOf(sender), 1, 1, 0, 127, rssi],
  ...[...new Uint8Array(9), data.length, ...data],
];

/** `opcodes` are those that the near host writes. */
function listening(kit) {
  const pair = emulatedPair(kit);
  const opcodes = [];
  pair.wires[0].tap = (bytes, from) => from === 'host' && opcodes.push(bytes[1] | (bytes[2] << 8));
  const [near, far] = pair.radios.map((radio) => new Station(radio, pair));
  pair.wait(2000);
  const play = (...events) => {
    for (const event of events) pair.wires[0].toHost(event);
    pair.wait(100);
  };
  return { ...pair, near, far, opcodes, play };
}

/** Changes what the controller says. */
const editing = (kit, edit) => ({
  ...kit,
  emulator: (bench, model) =>
    kit.emulator({ ...bench, toHost: (bytes) => bench.toHost(edit(Buffer.from(bytes))) }, model),
});
const refusing = (kit, opcodes, status) =>
  editing(kit, (event) => {
    if (event[1] === 0x0e && [opcodes].flat().includes(event.readUInt16LE(4))) event[6] = status;
    return event;
  });

describe('bluetooth, extended', () => conforms(bluetoothKit));
describe('bluetooth, legacy', () => conforms(legacyBluetoothKit));
describe('bluetooth, on firmware that hides its resets', () =>
  conforms(kitWith({ isLegacyOnly: true, isLax: true }), [1]));

describe("a controller's capabilities", () => {
  const isLegacy = (opcode) => opcode >= 0x2006 && opcode <= 0x200c;
  const isExtended = (opcode) => opcode >= 0x2035;

  it.each([
    ['extended advertising', {}, {}, 'extended', 222],
    ['5.0 without it', { isLegacyOnly: true }, {}, 'legacy', 24],
    ['4.2', { isLegacyOnly: true, version: 8 }, {}, 'legacy', 24],
    ['the limit of 4.2', { isLegacyOnly: true, isSlowUnlessConnectable: true }, {}, 'legacy', 24],
    ['room for 191 bytes', { maxDataBytes: 191 }, {}, 'extended', 184],
    ['room for 31 bytes', { maxDataBytes: 31 }, {}, 'extended', 24],
    ['reports of 40 bytes', { reportBytes: 40 }, {}, 'extended', 222],
    ['no word of the end of a set', { forgetsToEnd: true }, {}, 'extended', 222],
    ['late credits', { creditDelayMs: 30 }, {}, 'extended', 222],
    ['advertising: legacy', {}, { advertising: 'legacy' }, 'legacy', 24],
    ['mtuBytes: 100', {}, { mtuBytes: 100 }, 'extended', 100],
  ])('are used as they are, with %s', (_, firmware, settings, advertising, mtuBytes) => {
    const { near, far, wait, opcodes, emulators } = listening(kitWith(firmware, settings));
    expect(near.radio.details.advertising).toBe(advertising);
    expect(near.radio.traits.mtuBytes).toBe(mtuBytes);
    expect(near.radio.send(near.newFrame(mtuBytes + 1), undefined, 'data')).toBe(false);
    const frames = Array.from({ length: 30 }, () => near.newFrame(mtuBytes));
    for (const frame of frames) near.radio.send(frame, undefined, 'data');
    wait(10_000);
    expect(far.arrivals.map(({ bytes }) => Buffer.from(bytes))).toEqual(frames);
    expect(opcodes.filter(advertising === 'legacy' ? isExtended : isLegacy)).toEqual([]);
    expect(emulators[0].overruns).toBe(0);
    expect(near.problems).toEqual(['starting']);
  });

  it('are shown', () => {
    const { near } = listening(bluetoothKit);
    expect(near.radio.details).toMatchObject({ version: '5.0', maxDataBytes: 251, txPowerDbm: 8 });
    expect(near.radio.details.address).toMatch(/^[c-f].(:..){5}$/);
  });

  it.each([
    ['version, features or addresses', 'legacy', legacyBluetoothKit, [0x1001, 0x2003, 0x2005]],
    ['version, features or addresses', 'extended', bluetoothKit, [0x1001, 0x2003, 0x2005, 0x2035]],
    ['an address for a set', 'extended', bluetoothKit, [0x2035]],
  ])('need not include %s, for %s advertising', async (_, advertising, kit, lacking) => {
    const { near, far } = listening(refusing(kit, lacking, 1));
    expect(near.radio.details).toMatchObject({ advertising, address: 'its public one' });
    expect((await near.deliver(near.newFrame(), far)).from).toBe('00:00:00:00:00:00');
  });

  it('must include LE', () => {
    const leOpcodes = Array.from({ length: 0x100 }, (_, at) => 0x2000 + at);
    const { near } = listening(refusing(legacyBluetoothKit, leOpcodes, 1));
    expect(near.problem).toBe('wire has no Bluetooth LE; use a controller of version 4.0 or later');
  });

  it('must include advertising, or the fault says which command failed', () => {
    const { near, wait } = listening(refusing(bluetoothKit, 0x2039, 0x0c));
    for (let count = 0; count < 2; count++) {
      near.radio.send(near.newFrame(), undefined, 'data');
      wait(200);
    }
    expect(near.problem).toMatch(/refuses setExtendedAdvertisingEnable .* 0x0c; set "advertising/);
    expect(near.drops).toBe(2);
  });

  it('bring a warning where a neighbour has only legacy advertising', async () => {
    const { near, far } = listening({
      ...bluetoothKit,
      emulator: (bench) => (bench.id === 1 ? bluetoothKit : legacyBluetoothKit).emulator(bench),
    });
    expect(near.radio.details.warning).toBeUndefined();
    await far.deliver(far.newFrame(), near);
    expect(near.radio.details.warning).toMatch(/set "advertising: legacy"/);
  });
});

describe.each(MODES)('%s advertising', (_, kit) => {
  it.each([115_200, 1_000_000])('sustains the rate that it states, at %i baud', (baud) => {
    const { near, far, wait } = listening({ ...kit, baud });
    const { mtuBytes, bitrateBps } = near.radio.traits;
    for (let count = 0; count < 250; count++)
      near.radio.send(near.newFrame(mtuBytes), undefined, 'data');
    wait(8000);
    const share = (far.arrivals.length * mtuBytes) / bitrateBps;
    expect(share).toBeGreaterThan(0.98);
    expect(share).toBeLessThan(1.1);
  });

  it('airs each frame at least twice, and then falls silent', () => {
    const { near, channel, wait } = listening(kit);
    const copies = new Array(50).fill(0);
    channel.tap = (packet) => copies[packet.at(-1)]++;
    copies.forEach((_, at) => near.radio.send(Buffer.alloc(6, at), undefined, 'data'));
    wait(60_000);
    expect(Math.min(...copies)).toBe(2);
    expect(Math.max(...copies)).toBeLessThanOrEqual(4);
  });

  it('delivers equal frames, each once', () => {
    const { near, far, wait } = listening(kit);
    for (let count = 0; count < 5; count++) near.radio.send(FRAME, undefined, 'data');
    wait(1000);
    expect(far.copiesOf(FRAME)).toHaveLength(5);
  });

  it('loses few frames while both ends send all they can', () => {
    const { near, far, wait } = listening(kit);
    for (let count = 0; count < 200; count++)
      for (const end of [near, far])
        end.radio.send(end.newFrame(end.radio.traits.mtuBytes), undefined, 'data');
    wait(15_000);
    expect(Math.min(near.arrivals.length, far.arrivals.length)).toBeGreaterThan(180);
  });

  it('finds a silent reset while it is idle, and only then', () => {
    const { near, emulators, wait } = listening(kit);
    wait(60_000);
    expect(near.radio.details.resets).toBe(0);
    emulators[0].reset();
    wait(1100);
    expect(near.problems.at(-1)).toMatch(/has reset/);
    expect([near.radio.details.resets, near.problem]).toEqual([1, undefined]);
  });

  it('resets after a hardware error, and counts the frames that it held', async () => {
    const { near, far, play } = listening(kit);
    for (let count = 0; count < 3; count++) near.radio.send(near.newFrame(), undefined, 'data');
    play(hex('04 10 01 00'));
    expect([near.radio.details.resets, near.drops]).toEqual([1, 3]);
    await near.deliver(near.newFrame(), far);
  });

  it.each([
    ['a stray byte', '55'],
    ['the start of a long command', '01 37 20 ff'],
  ])('recovers a controller that has lost its place to %s', async (_, bytes) => {
    const { near, far, emulators, wait } = listening(kit);
    emulators[0].fromHost(hex(bytes));
    wait(5000);
    await near.deliver(near.newFrame(), far);
    await far.deliver(far.newFrame(), near);
  });
});

describe('reports', () => {
  it.each([127, 75, 0, -128])('give no signal for an RSSI of %i', (rssi) => {
    const { near, play } = listening(bluetoothKit);
    play(leEvent(2, [legacyReport(ours(1), rssi)]));
    play(leEvent(13, [extendedReport(ours(2), 0, 1, rssi)]));
    expect(near.arrivals.map(({ rssiDbm }) => rssiDbm)).toEqual([undefined, undefined]);
  });

  it('may share an event', () => {
    const { near, play } = listening(legacyBluetoothKit);
    play(leEvent(2, [legacyReport(ours(1), -50, 1), legacyReport(ours(1), -70, 2)]));
    expect(near.arrivals).toEqual([
      { bytes: FRAME, from: 'c0:00:00:00:00:01', rssiDbm: -50 },
      { bytes: FRAME, from: 'c0:00:00:00:00:02', rssiDbm: -70 },
    ]);
  });

  it("of other people's advertisements are neither frames nor noise", () => {
    const { near, play } = listening(bluetoothKit);
    const others = ['', '020106', '0201061aff4c000215', '09ffffff000102030405', 'ffffffff4668'];
    play(...others.map((data, at) => leEvent(13, [extendedReport(hex(data), 0, at)])));
    play(hex('04 ff 02 01 02'), hex('04 3e 01 14'));
    expect([near.arrivals, near.drops, near.problems]).toEqual([[], 0, ['starting']]);
  });

  it('are joined for each sender', () => {
    const { near, play } = listening(bluetoothKit);
    const [a, b] = [ours(1, Buffer.alloc(50, 1)), ours(1, Buffer.alloc(50, 2))];
    const pieces = [
      [a.subarray(0, 20), 1, 1],
      [b.subarray(0, 3), 1, 2],
      [a.subarray(20), 0, 1],
      [b.subarray(3), 0, 2],
    ];
    play(...pieces.map((piece) => leEvent(13, [extendedReport(...piece)])));
    expect(near.arrivals.map(({ bytes }) => bytes)).toEqual([a.subarray(7), b.subarray(7)]);
  });

  it('that are truncated give way to the next copy', () => {
    const { near, play } = listening(bluetoothKit);
    const data = ours(1);
    const report = (piece, state) => leEvent(13, [extendedReport(piece, state)]);
    play(report(data.subarray(0, 9), 1), report(data.subarray(9, 11), 2));
    expect(near.arrivals).toEqual([]);
    play(report(data, 0));
    expect(near.arrivals.map(({ bytes }) => bytes)).toEqual([FRAME]);
  });

  it('that are always truncated bring a warning, which names a size that fits', async () => {
    const { near, far, wait } = listening(kitWith({ maxScanBytes: 100, reportBytes: 40 }));
    for (let count = 0; count < 10; count++) near.radio.send(near.newFrame(94), undefined, 'data');
    wait(1000);
    expect(far.arrivals).toEqual([]);
    expect(far.radio.details.warning).toMatch(/set "mtuBytes: 93"/);
    await near.deliver(near.newFrame(93), far);
  });

  it('that overrun their event are noise, and lead to a reset', () => {
    const { near, play } = listening(legacyBluetoothKit);
    play(leEvent(2, [legacyReport(ours(1)).slice(0, -3)]));
    expect([near.arrivals, near.drops, near.radio.details.resets]).toEqual([[], 1, 1]);
  });

  it('never make the reader throw, whatever they hold', () => {
    const random = new SeededRandom(1);
    const seen = new Set();
    const reader = new EventReader({
      event: ({ type }) => seen.add(type),
      lostSync: () => seen.add('lost'),
    });
    for (let count = 0; count < 5000; count++) {
      const [code, ...start] = [[0x3e, 2, 1], [0x3e, 13, 1], [0x0e], [0x0f]][count % 4];
      const parameters = [...start, ...random.bytes(count % 251)].slice(0, count % 251);
      reader.push(hex('04 0e 04 01 03 0c 00'));
      reader.push(Uint8Array.of(4, code, parameters.length, ...parameters));
    }
    expect([...seen]).toEqual(expect.arrayContaining(['answer', 'reports', 'lost']));
  });
});
