import { expect, it } from 'vitest';
import { AdaptedMesh } from '../../support/adapted-mesh.js';
import { PORT } from '../../support/mesh.js';
import { quantile } from '../../support/wifi-traffic.js';

const BYTES = 1400;

/** Offers more than the link carries, and measures what arrives once it has had time to settle. */
function overload(mesh, offeredBps, settleMs, measuredMs) {
  const { clock } = mesh;
  const flow = mesh.node(1).openFlow({ to: 2, port: PORT });
  const delaysMs = [];
  mesh.node(2).listen(PORT, ({ payload }) => {
    delaysMs.push(clock.nowMs() - Buffer.from(payload).readDoubleBE());
  });
  const send = () => {
    const payload = Buffer.alloc(BYTES);
    payload.writeDoubleBE(clock.nowMs());
    flow.send(payload);
    clock.after((8000 * BYTES) / offeredBps, send);
  };
  send();
  mesh.run(settleMs);
  delaysMs.length = 0;
  mesh.run(measuredMs);
  return { bps: (8000 * BYTES * delaysMs.length) / measuredMs, delaysMs };
}

it.each([50, 300, 600])('a 20 Mbit/s link with a round trip of %i ms is filled', (rttMs) => {
  const model = { shared: false, bitrateBps: 20e6, delayMs: rttMs / 2, queueFrames: 1000 };
  const mesh = new AdaptedMesh('1-2', () => ({}), { model });
  const { bps } = overload(mesh, 21e6, 10 * rttMs, 3000);
  expect(bps).toBeGreaterThan(0.8 * 20e6);
});

it('a link that claims 100 Mbit/s and carries 256 kbit/s keeps its queue short', () => {
  const waitsMs = [];
  const handedAtMs = new WeakMap();
  const adapt = (radio, { clock }) => ({
    traits: { ...radio.traits, bitrateBps: 100e6 },
    send(frame, ...rest) {
      handedAtMs.set(frame, clock.nowMs());
      return radio.send(frame, ...rest);
    },
  });
  const model = { shared: false, bitrateBps: 256e3, delayMs: 5 };
  const mesh = new AdaptedMesh('1-2', adapt, { model });
  mesh.channel.tap = (frame) => waitsMs.push(mesh.clock.nowMs() - handedAtMs.get(frame));
  const { bps, delaysMs } = overload(mesh, 1e6, 20_000, 20_000);
  const frameMs = (8000 * BYTES) / model.bitrateBps;
  expect(bps).toBeGreaterThan(0.8 * model.bitrateBps);
  // Nothing can overtake what waits in the modem, so that queue matters most.
  expect(quantile(waitsMs, 0.95)).toBeLessThan(5 * frameMs);
  // CoDel's target and interval come to 44 frames, past which an unheeding sender's packets are dropped.
  expect(quantile(delaysMs, 1)).toBeLessThan((44 + 10) * frameMs);
});

it('the pauses between bursts are not taken for a slow link', () => {
  const model = { shared: false, bitrateBps: 10e6, delayMs: 2 };
  const mesh = new AdaptedMesh('1-2', () => ({}), { model });
  const flow = mesh.node(1).openFlow({ to: 2, port: PORT });
  for (let burst = 0; burst < 20; burst++) {
    for (let left = 100 + burst; left > 0; left--) flow.send(Buffer.alloc(BYTES));
    mesh.run(2000);
  }
  const reserved = mesh.node(1).openFlow({ to: 2, port: PORT + 1, rateKbps: 5000 });
  mesh.run(500);
  expect(reserved.rateKbps).toBe(5000);
});
