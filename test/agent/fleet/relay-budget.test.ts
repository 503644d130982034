import { describe, expect, it } from 'vitest';
import { PORTS } from '../../../agent/protocol/dataplane/datagram.js';
import { meshOf, stream } from '../../support/mesh.js';
import { relayedFleet } from '../../support/relayed-fleet.js';
import { measureReports } from '../../support/report-costs.js';

const SLOW = { bitrateBps: 9600, mtuBytes: 256 };

function bytesSent(sim, channel, durationMs) {
  let bytes = 0;
  channel.tap = (frame) => (bytes += frame.length);
  sim.run(durationMs);
  return bytes;
}

describe('the lowest class', () => {
  it('gets a trickle of a full link, and all of an idle one', () => {
    const { sim } = meshOf('1-2', { model: { bitrateBps: 1e6 } });
    const reports = stream(sim, 1, 2, { port: PORTS.reports, everyMs: 2 });
    const traffic = stream(sim, 1, 2, { everyMs: 1 });
    // Whichever flow gets its path first has the link to itself for a moment.
    sim.run(200);
    const [firstReports, firstPackets] = [reports.received.length, traffic.received.length];
    sim.run(5000);
    const share =
      (reports.received.length - firstReports) / (traffic.received.length - firstPackets);
    expect(share).toBeGreaterThan(0.02);
    expect(share).toBeLessThan(0.04);

    traffic.finish(3000);
    const before = reports.received.length;
    sim.run(1000);
    expect(reports.received.length - before).toBeGreaterThan(400);
  });
});

describe('the budget', () => {
  it.each([1, 2, 3])(
    'holds on 1,200 bit/s TNCs, and the timeout follows the interval (seed %i)',
    (seed) => {
      const result = measureReports({
        seed,
        nodes: [{ type: 'line', count: 3, spacingM: 4000 }],
        radios: [{ device: 'kiss' }],
        warmUpS: 3600,
        measureS: 7200,
      });
      expect(result).toMatchObject({ online: 3, falseOffline: 0 });
      expect(result.steady).toBeGreaterThan(0.005);
      expect(result.steady).toBeLessThan(0.05);
      expect(result.offlineS).toBeGreaterThan(result.longestS);
      expect(result.offlineS).toBeLessThan(3 * result.longestS);
    },
  );

  it('holds while every node has news all the time', () => {
    const { sim, channel } = meshOf('1-2-3-4', { model: SLOW, settleMs: 300_000 });
    const idleBytes = bytesSent(sim, channel, 1_000_000);
    const { member, online } = relayedFleet(sim, [1]);
    const nag = () => {
      for (const id of [2, 3, 4]) member(id).source.raise({ type: 'radioUp', radio: 'a' });
      sim.clock.after(1000, nag);
    };
    nag();
    sim.run(1_000_000);
    const share = (8 * (bytesSent(sim, channel, 1_000_000) - idleBytes)) / 1000 / SLOW.bitrateBps;
    expect(share).toBeGreaterThan(0.01);
    expect(share).toBeLessThan(0.05);
    expect(online()).toEqual([1, 2, 3, 4]);
  });

  it('slows only the nodes behind a slow radio, and spares it most announcements', () => {
    const { sim, channel: fast } = meshOf('1-2', { settleMs: 0 });
    const slow = sim.addChannel({ ...SLOW, bitrateBps: 4800 });
    sim.crash(2);
    sim.addNode({ id: 2, radios: [{ channel: fast }, { channel: slow }] });
    sim.addNode({ id: 3, radios: [{ channel: slow }] });
    const { broker } = relayedFleet(sim, [1]);
    sim.run(300_000);
    const announcements = { 2: 0, 3: 0 };
    for (const id of [2, 3])
      sim.node(id).listen(PORTS.reports, ({ broadcast }) => (announcements[id] += broadcast));
    sim.run(300_000);
    expect(broker.value(2, 'state').intervalMs).toBe(15_000);
    expect(broker.value(3, 'state').intervalMs).toBeGreaterThan(30_000);
    expect(announcements[3]).toBeLessThan(0.7 * announcements[2]);
  });

  it('has many uplinks announce no more than one', () => {
    const heard = (uplinks) => {
      const { sim } = meshOf('1-2-3-4-5-6-7-8', { settleMs: 0 });
      relayedFleet(sim, uplinks);
      sim.run(60_000);
      let count = 0;
      sim.node(8).listen(PORTS.reports, ({ broadcast }) => (count += broadcast));
      sim.run(200_000);
      return count;
    };
    expect(heard([1, 2, 3, 4, 5, 6, 7])).toBeLessThan(1.3 * heard([1]));
  });
});
