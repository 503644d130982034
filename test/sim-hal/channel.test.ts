import { describe, expect, it } from 'vitest';
import { PRESETS } from '../../sim-hal/channel-model.js';
import { Channel } from '../../sim-hal/channel.js';
import { following, standingAt } from '../../sim-hal/movement.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const deviation = (values) =>
  Math.sqrt(mean(values.map((value) => value ** 2)) - mean(values) ** 2);

/** Bare radios 1, 2, … at these places along a line, or with these movements. */
function radiosAt(places, model) {
  const clock = new VirtualClock();
  const channel = new Channel(clock, new SeededRandom(1), model);
  const radios = places.map((place, at) => {
    const radio = channel.attach(
      at + 1,
      typeof place === 'number' ? standingAt({ x: place, y: 0 }) : place,
    );
    const heard = [];
    radio.listen({
      frame: (bytes, from, rssiDbm) => heard.push({ bytes, from, rssiDbm, atMs: clock.nowMs() }),
    });
    return { ...radio, heard };
  });
  /** Each of the senders broadcasts at the same moments. */
  const chatter = (senders, count, everyMs, bytes = 20) => {
    for (let sent = 0; sent < count; sent++) {
      for (const sender of senders) sender.send(Buffer.alloc(bytes), undefined, 'data');
      clock.run(everyMs);
    }
  };
  return { clock, channel, radios, chatter };
}

function readings(distanceM, model, count, everyMs) {
  const { radios, chatter } = radiosAt([0, distanceM], model);
  chatter([radios[0]], count, everyMs);
  return radios[1].heard.map(({ rssiDbm }) => rssiDbm);
}

describe('the signal', () => {
  it.each([
    ['freeSpace', 100, 20],
    ['logDistance', 100, 30],
    ['twoRay', 100, 40],
    ['twoRay', 8, 20],
  ])('in %s, from %i m to ten times that, falls by %i dB', (pathLoss, nearM, lossDb) => {
    const at = (distanceM) => readings(distanceM, { pathLoss, rangeM: 2000 }, 1, 10)[0];
    expect(at(nearM) - at(10 * nearM)).toBe(lossDb);
  });

  it('is shadowed slowly, by the stated deviation', () => {
    const model = { shadowingDb: 4, shadowDriftS: 10 };
    expect(deviation(readings(10, model, 2000, 30_000))).toBeCloseTo(4, 0);
    expect(deviation(readings(10, model, 50, 2))).toBeLessThan(1);
    expect(deviation(readings(10, { shadowingDb: 4 }, 50, 30_000))).toBeCloseTo(0, 5);
  });

  it('fades from frame to frame, less with a direct ray', () => {
    // 10 dB above the sensitivity, Rayleigh fading loses 1 - exp(-0.1) of all frames.
    const lost = (fading) => 1 - readings(250 / 10 ** (1 / 3), { fading }, 5000, 1).length / 5000;
    expect(Math.abs(lost('rayleigh') - 0.095)).toBeLessThan(0.015);
    expect(lost('rician')).toBeLessThan(0.03);
  });

  it('is read with noise, and if polled only now and then', () => {
    expect(deviation(readings(50, { rssiNoiseDb: 2 }, 2000, 1))).toBeCloseTo(2, 0);
    const polled = readings(50, { rssiEveryMs: 500, rssiNoiseDb: 1 }, 1000, 10);
    expect(polled.filter((dbm, at) => at > 0 && dbm !== polled[at - 1]).length).toBeLessThan(20);
    expect(new Set(polled).size).toBeGreaterThan(1);
  });

  it('does not pass an obstacle', () => {
    const obstacles = [{ from: { x: 50, y: -5 }, to: { x: 50, y: 5 } }];
    const { radios, chatter } = radiosAt([0, 40, 60], { obstacles });
    chatter([radios[0]], 1, 10);
    expect(radios.map(({ heard }) => heard.length)).toEqual([0, 1, 0]);
  });

  it('leaves a fixed beam, but not one that tracks', () => {
    const crossing = following({ atMs: 0, x: 100, y: 0 }, { atMs: 10_000, x: 100, y: 100 });
    const heardOf = (aimEveryMs) => {
      const { radios, chatter } = radiosAt([0, crossing], { ...PRESETS.directional, aimEveryMs });
      chatter([radios[0]], 100, 100);
      return radios[1].heard.length;
    };
    // 5 degrees off at 100 m is 8.7 m to the side.
    expect([heardOf(0), heardOf(100)]).toEqual([9, 100]);
  });

  it('reaches a fast radio that arrives from afar', () => {
    const { radios, chatter } = radiosAt(
      [0, following({ atMs: 0, x: 3000, y: 0 }, { atMs: 10_000, x: 0, y: 0 })],
      {},
    );
    chatter([radios[0]], 100, 100);
    expect(radios[1].heard).toHaveLength(8);
  });

  it('is damaged or doubled on demand', () => {
    const { radios, channel, chatter } = radiosAt([0, 10], {});
    channel.impair({ corruption: 1, duplication: 1 });
    chatter([radios[0]], 1, 10);
    expect(radios[1].heard.map(({ bytes }) => bytes.filter(Boolean).length)).toEqual([1, 1]);
  });
});

describe('802.11', () => {
  const heardInTheMiddle = (places, model) => {
    const { radios, chatter } = radiosAt(places, { ...PRESETS.wavelan, ...model });
    chatter([radios[0], radios[2]], 500, 50, 1000);
    return [1, 3].map(
      (id) => radios[1].heard.filter(({ from }) => from === String(id)).length / 500,
    );
  };

  it('lets senders that sense each other collide only by picking the same slot', () => {
    for (const share of heardInTheMiddle([0, 200, 400], {})) expect(share).toBeCloseTo(31 / 32, 1);
  });

  it('lets hidden senders collide', () => {
    expect(heardInTheMiddle([0, 200, 400], { carrierSenseM: 250 })).toEqual([0, 0]);
  });

  it('captures the much stronger of two frames, if it came first', () => {
    const [near, far] = heardInTheMiddle([0, 50, 290], { carrierSenseM: 250 });
    expect(near).toBeCloseTo(0.5, 1);
    expect(far).toBe(0);
  });

  it('retries, delivers once, and reports each outcome', () => {
    const { radios, channel, clock } = radiosAt([0, 100], {
      ...PRESETS.wavelan,
      arp: false,
      rtsThresholdBytes: 3000,
    });
    const reports = [];
    const sendMany = () => {
      for (let sent = 0; sent < 20; sent++)
        radios[0].send(Buffer.alloc(100), '2', 'data', (ok) => reports.push(ok));
      clock.run(5000);
    };
    channel.setLoss(2, 1, 0.3);
    sendMany();
    channel.setLoss(1, 2, 1);
    sendMany();
    expect(reports).toEqual([...Array(20).fill(true), ...Array(20).fill(false)]);
    expect(radios[1].heard).toHaveLength(20);
  });

  it('tells nothing of delivery on wifi', () => {
    const { radios, clock } = radiosAt([0, 100], PRESETS.wifi);
    radios[0].send(Buffer.alloc(100), '2', 'data', () => expect.unreachable());
    clock.run(100);
    expect([radios[0].traits.reportsDelivery, radios[1].heard.length]).toEqual([false, 1]);
  });

  it('has a finite queue, with control frames first', () => {
    const { radios, clock } = radiosAt([0, 100], PRESETS.wavelan);
    const send = (byte, priority) => radios[0].send(Buffer.of(byte), undefined, priority);
    const taken = [
      send(0, 'data'),
      send(1, 'data'),
      send(2, 'control'),
      ...Array.from({ length: 60 }, () => send(3, 'data')),
    ];
    clock.run(1000);
    expect(taken.filter(Boolean)).toHaveLength(1 + 50);
    expect(radios[1].heard.slice(0, 3).map(({ bytes }) => bytes[0])).toEqual([0, 2, 1]);
  });
});

describe('LoRa and Bluetooth', () => {
  it('keep to the duty cycle', () => {
    const { radios, clock } = radiosAt([0, 100], PRESETS.lora);
    for (let sent = 0; sent < 2; sent++) radios[0].send(Buffer.alloc(100), undefined, 'data');
    clock.run(10_000);
    const [first, second] = radios[1].heard.map(({ atMs }) => atMs - PRESETS.lora.delayMs);
    expect(second - first).toBeCloseTo(10 * first, 3);
  });

  it('hear nothing while they send', () => {
    const { radios, chatter } = radiosAt([0, 100], PRESETS.lora);
    chatter(radios, 5, 10_000);
    expect(radios.map(({ heard }) => heard.length)).toEqual([0, 0]);
  });

  it('take no more than an advertisement holds', () => {
    const [radio] = radiosAt([0], PRESETS.ble).radios;
    expect([24, 25].map((bytes) => radio.send(Buffer.alloc(bytes), undefined, 'data'))).toEqual([
      true,
      false,
    ]);
  });
});
