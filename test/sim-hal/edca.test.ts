import { describe, expect, it } from 'vitest';
import { runScenario } from '../../agent/lab/run/run.js';
import { checkScenario } from '../../agent/lab/scenario/load.js';
import type { RadioSpec } from '../../agent/lab/scenario/schema.js';
import type { FramePriority } from '../../hal/radio.js';
import { OFDM_WIFI } from '../../sim-hal/channel-model.js';
import type { ChannelModel } from '../../sim-hal/channel-model.js';
import { Channel } from '../../sim-hal/channel.js';
import { standingAt } from '../../sim-hal/movement.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';
import { meanErrors, ofdmAirtimeMs, powerRatio, rateOf } from '../../sim-hal/wifi/ofdm.js';

const STEADY = { fading: 'none' } as const;

interface Heard {
  readonly tag: number;
  readonly from: string;
  readonly rssiDbm?: number;
  readonly atMs: number;
}

interface Sending {
  readonly bytes?: number;
  readonly tag?: number;
  readonly priority?: FramePriority;
}

/** Bare radios 1, 2, … at these places along a line. */
class Line {
  readonly clock = new VirtualClock();
  readonly channel: Channel;
  readonly reports: boolean[] = [];
  private readonly stations;

  constructor(placesM: number[], model: Partial<ChannelModel> = {}) {
    this.channel = new Channel(this.clock, new SeededRandom(1), { ...OFDM_WIFI, ...model });
    this.stations = placesM.map((x, at) => {
      const [radio, heard] = [this.channel.attach(at + 1, standingAt({ x, y: 0 })), [] as Heard[]];
      radio.listen({
        frame: ([tag = 0], from, rssiDbm) =>
          void heard.push({ tag, from, rssiDbm, atMs: this.clock.nowMs() }),
        fault: () => expect.unreachable(),
        dropped: () => expect.unreachable(),
      });
      return { radio, heard };
    });
  }

  at(id: number): (typeof this.stations)[number] {
    return this.stations[id - 1] ?? expect.unreachable();
  }

  send(from: number, to?: number, { bytes = 200, tag, priority = 'data' }: Sending = {}): boolean {
    const report = (delivered: boolean): void => void this.reports.push(delivered);
    return this.at(from).radio.send(Buffer.alloc(bytes, tag), to?.toString(), priority, report);
  }

  repeat(count: number, everyMs: number, action: () => unknown): void {
    for (let done = 0; done < count; done++) {
      action();
      this.clock.run(everyMs);
    }
  }
}

/** What node 2 receives in a second of being flooded, once rate control has had time to settle. */
function goodputMbps(placesM: number[], senders: number[], model: Partial<ChannelModel>): number {
  const line = new Line(placesM, model);
  line.repeat(8000, 0.25, () => senders.map((from) => line.send(from, 2, { bytes: 1400 })));
  return (line.at(2).heard.filter(({ atMs }) => atMs > 1000).length * 8 * 1400) / 1e6;
}

describe('OFDM', () => {
  it.each([
    [6e6, 238, 0.344],
    [18e6, 238, 0.128],
    [54e6, 1538, 0.252],
    [24e6, 14, 0.028],
  ])('at %i bit/s sends %i bytes in %f ms', (bitrateBps, bytes, airtimeMs) => {
    expect(ofdmAirtimeMs(OFDM_WIFI, bytes, rateOf(bitrateBps))).toBeCloseTo(airtimeMs, 6);
  });

  // Each row is a point on one of ns-3's error curves.
  it.each([
    [6e6, 32, -1.3, 0.5],
    [24e6, 32, 8.1, 0.9],
    [24e6, 1458, 8.35, 0.1],
    [36e6, 1458, 12.85, 0.9],
    [54e6, 32, 15.45, 0.5],
    [54e6, 1458, 19.35, 0.99],
  ])('at %i bit/s and %i bytes needs about %f dB for a chance of %f', (bps, bytes, db, chance) => {
    const chanceAt = (sinrDb: number): number =>
      Math.exp(-meanErrors(rateOf(bps), powerRatio(sinrDb), (8000 * bytes) / bps));
    expect(chanceAt(db - 0.5)).toBeLessThan(chance);
    expect(chanceAt(db + 0.5)).toBeGreaterThan(chance);
  });
});

describe('one edca link', () => {
  it('is slower the longer it is', () => {
    const [near = 0, middle = 0, far = 0] = [30, 160, 245].map((x) =>
      goodputMbps([0, x], [1], STEADY),
    );
    // At 54 Mbit/s, an exchange takes 244 + 16 + 28 µs and the wait for it 43 + 67.5 µs.
    expect(near).toBeCloseTo((8 * 1400) / 398.5, 0);
    expect(middle).toBeGreaterThan(14);
    expect(middle).toBeLessThan(near * 0.7);
    expect(far).toBeLessThan(middle * 0.7);
  });

  it.each([24e6, 2e6])('never goes faster than a bitrateBps of %i', (bitrateBps) => {
    const share = (1e6 * goodputMbps([0, 30], [1], { bitrateBps })) / bitrateBps;
    expect(share).toBeGreaterThan(0.6);
    expect(share).toBeLessThan(1);
  });

  it('sends a broadcast once, at the basic rate', () => {
    const line = new Line([0, 250]);
    line.repeat(2000, 1, () => line.send(1, undefined, { bytes: 152 }));
    expect(line.channel.usage.airtimeMs).toBeCloseTo(2000 * 0.344, 3);
    // With m = 3, a frame is at least as strong as the mean with a chance of 8.5 / e^3.
    expect(Math.abs(line.at(2).heard.length / 2000 - 0.423)).toBeLessThan(0.03);
  });

  it('looks clean and strong at the range, where most single frames are lost', () => {
    const line = new Line([0, 250]);
    line.repeat(200, 20, () => [line.send(1, 2), line.send(2, undefined)]);
    const { heard } = line.at(2);
    expect(heard.length).toBeGreaterThan(190);
    expect(heard.length).toBeLessThanOrEqual(200);
    expect(heard.at(-1)?.rssiDbm).toBeGreaterThan(OFDM_WIFI.sensitivityDbm);
    const { frames = 0, retries = 0 } = line.at(1).radio.transmitCountsTo?.('2') ?? {};
    expect(retries).toBeGreaterThan(2 * frames);
  });

  it('spends the whole retry chain on a dead station, while the queue waits', () => {
    const line = new Line([0, 30, 40], STEADY);
    line.at(3).radio.switchOff();
    line.repeat(4, 0, () => line.send(1, 3));
    line.send(1, 2, { tag: 1 });
    line.send(1, 2, { tag: 2, priority: 'control' });
    line.clock.run(400);
    const [urgent, waiting] = line.at(2).heard;
    expect(line.channel.usage).toMatchObject({ frames: 6, failures: 4 });
    expect(line.channel.usage.retries).toBeGreaterThanOrEqual(4 * 7);
    expect([urgent?.tag, waiting?.tag]).toEqual([2, 1]);
    expect(urgent?.atMs).toBeLessThan(2);
    expect(waiting?.atMs).toBeGreaterThan(40);
  });

  it('gives a broadcast no priority', () => {
    const line = new Line([0, 30]);
    line.repeat(3, 0, () => line.send(1, 2, { tag: 1 }));
    line.send(1, undefined, { tag: 2, priority: 'control' });
    line.clock.run(50);
    expect(line.at(2).heard.map(({ tag }) => tag)).toEqual([1, 1, 1, 2]);
  });

  it('silently drops what does not fit in the queue, or waits in it too long', () => {
    const flood = (model: Partial<ChannelModel>): Heard[] => {
      const line = new Line([0, 30], model);
      line.repeat(600, 0, () => expect(line.send(1, undefined, { bytes: 1400 })).toBe(true));
      line.clock.run(3000);
      expect(line.channel.usage.queueDrops).toBe(600 - line.at(2).heard.length);
      return line.at(2).heard;
    };
    expect(flood({ queueLifetimeMs: 0 })).toHaveLength(500);
    expect(flood({}).at(-1)?.atMs).toBeCloseTo(500, -1);
  });

  it('reports deliveries only if asked to, and then each one', () => {
    const reportsOf = (model: Partial<ChannelModel>): boolean[] => {
      const line = new Line([0, 30], { ...model, queueFrames: 2 });
      line.repeat(3, 0, () => line.send(1, 2));
      line.clock.run(100);
      line.channel.setLoss(2, 1, 1);
      line.repeat(1, 100, () => line.send(1, 2));
      // The last frame arrives, once, though its ACKs do not.
      expect(line.at(2).heard).toHaveLength(3);
      return line.reports;
    };
    expect(reportsOf({})).toEqual([]);
    expect(reportsOf({ reportsDelivery: true })).toEqual([false, true, true, false]);
  });
});

describe('several edca senders', () => {
  const SLOW = { ...STEADY, bitrateBps: 6e6 };

  it('share the channel if they hear each other, and collide if they are hidden', () => {
    expect(goodputMbps([0, 100, 200], [1, 3], SLOW)).toBeGreaterThan(4.5);
    expect(goodputMbps([0, 200, 400], [1, 3], SLOW)).toBeLessThan(2.5);
  });

  it.each([{ rtsThresholdBytes: 0 }, { carrierSenseM: 450 }])('are not hidden with %o', (cure) => {
    expect(goodputMbps([0, 200, 400], [1, 3], { ...SLOW, ...cure })).toBeGreaterThan(4.3);
  });

  it('seldom collide when they are handed frames at the same instant', () => {
    const line = new Line([0, 30, 60], STEADY);
    line.repeat(200, 10, () => [line.send(1), line.send(3)]);
    expect(line.at(2).heard.length).toBeGreaterThan(360);
    expect(line.at(2).heard.length).toBeLessThan(400);
  });

  it('keep the range that they are given', () => {
    const line = new Line([0, 155, 160], { ...STEADY, rangeM: 158 });
    line.repeat(1, 10, () => line.send(1));
    expect([2, 3].map((id) => line.at(id).heard.length)).toEqual([1, 0]);
    expect(line.channel.model.carrierSenseM).toBe(158);
  });

  it('get the channel back from a voice frame as soon as it has been acknowledged', () => {
    const line = new Line([0, 30, 60], STEADY);
    line.repeat(1, 0.25, () => line.send(1, 2, { priority: 'control' }));
    line.repeat(1, 10, () => line.send(3, 2));
    expect(line.at(2).heard[1]?.atMs).toBeLessThan(1.8);
  });

  it('keep off for a whole TXOP after a voice frame that is not acknowledged', () => {
    const line = new Line([0, 30, 60], STEADY);
    line.repeat(1, 0.25, () => line.send(1, 9, { priority: 'control' }));
    line.repeat(1, 20, () => line.send(3, 2));
    expect(line.at(2).heard[0]?.atMs).toBeGreaterThan(7 * 0.45 + 2.08);
  });
});

describe("the driver's readings", () => {
  /** Node 1 sends 50 frames a second for 10 s, and notes when its count of them changes. */
  function pollsMs(priority: FramePriority, line = new Line([0, 30])): number[] {
    const changes = new Map<number | undefined, number>([[undefined, 0]]);
    line.repeat(500, 20, () => {
      const frames = line.at(1).radio.transmitCountsTo?.('2')?.frames;
      if (!changes.has(frames)) changes.set(frames, line.clock.nowMs());
      line.send(1, 2, { priority });
      line.send(2, undefined, { priority: 'control' });
    });
    return [...changes.values()].slice(1);
  }

  it('are polled every 500 ms while packets flow, and otherwise every 4 s', () => {
    expect(pollsMs('data').slice(0, 3)).toEqual([500, 1000, 1500]);
    expect(pollsMs('control')).toEqual([4000, 8000]);
  });

  it("give the receiver's RSSI only from a poll", () => {
    const line = new Line([0, 30]);
    pollsMs('data', line);
    const { heard } = line.at(2);
    const changes = heard.filter(({ rssiDbm }, at) => rssiDbm !== heard[at - 1]?.rssiDbm);
    expect(changes[0]?.atMs).toBeCloseTo(500, -1);
    expect(changes.length).toBeGreaterThan(3);
    expect(changes.length).toBeLessThan(20);
  });

  it("give a link's rate once it has settled, and end when the station falls silent", () => {
    const line = new Line([0, 30], STEADY);
    const { radio } = line.at(1);
    const talk = (): boolean[] => [line.send(1, 2), line.send(2, 1)];
    line.repeat(40, 20, talk);
    expect([radio.bitrateBpsTo?.('2'), radio.traits.bitrateBps]).toEqual([undefined, 20e6]);
    line.repeat(250, 20, talk);
    expect([radio.bitrateBpsTo?.('2'), radio.traits.bitrateBps]).toEqual([54e6, 54e6]);
    line.clock.run(9000);
    expect(radio.transmitCountsTo?.('2')).toBeUndefined();
  });

  it('are missing altogether without reportsRssi', () => {
    const line = new Line([0, 30], { reportsRssi: false });
    expect(pollsMs('data', line)).toEqual([]);
    expect(line.at(1).radio.bitrateBpsTo?.('2')).toBeUndefined();
    expect(line.at(2).heard.filter(({ rssiDbm }) => rssiDbm === undefined)).toHaveLength(500);
  });
});

describe('a scenario on edca', () => {
  it.each<RadioSpec>([
    {},
    { arp: true, rtsThresholdBytes: 0 },
    { bitrateBps: 2e6, basicBitrateBps: 1e6, mtuBytes: 200 },
    { loss: 0.1, corruption: 0.01, duplication: 0.05 },
    { shadowingDb: 2, fading: 'rayleigh', rssiEveryMs: 0, rssiNoiseDb: 2 },
    { reportsDelivery: true, reportsRssi: false, reportsRange: true },
  ])('carries a flow with %o', (values) => {
    const model = { ...OFDM_WIFI, obstacles: [], carrierSenseM: 250 };
    const result = runScenario(
      checkScenario({
        durationS: 15,
        nodes: [{ type: 'line', count: 3, spacingM: 50 }],
        radios: [{ preset: 'wifi', ...model, ...values }],
        traffic: [{ type: 'constant', from: 1, to: 3, startS: 10, stopS: 13, packetsPerS: 20 }],
      }),
    );
    expect(result).toMatchObject({ sent: 60, delivered: 60, duplicated: 0 });
  });
});
