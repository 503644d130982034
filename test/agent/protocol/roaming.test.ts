import { describe, expect, it } from 'vitest';
import { MeshNode } from '../../../agent/protocol/mesh-node.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../../sim-hal/virtual-clock.js';
import { FLAWLESS, stream } from '../../support/mesh.js';

/** Node 1 has a public address. Node 2 is behind a NAT, which lets frames in only at a port that it has sent from. */
function acrossNat(seed, delayMs = 20) {
  const [clock, listeners] = [new VirtualClock(), {}];
  const net = { port: 'nat:1', openPort: undefined, sentTo: [], tap() {} };
  const traits = { mtuBytes: 1400, bitrateBps: 10e6, shared: false, crossesNat: true };
  net.inject = (bytes, from) => listeners[1].frame(bytes, from);
  const sends = {
    1: (bytes, to) => {
      for (const port of to ? [to] : listeners[1].neighbors()) {
        net.sentTo.push({ port, bytes });
        clock.after(
          delayMs,
          () => port === net.openPort && port === net.port && listeners[2].frame(bytes, 'hub'),
        );
      }
    },
    2: (bytes) => {
      const from = (net.openPort = net.port);
      net.tap(bytes);
      clock.after(delayMs, () => net.inject(bytes, from));
    },
  };
  const nodes = [1, 2].map((id) => {
    const send = (bytes, to) => (sends[id](Buffer.from(bytes), to), true);
    const radio = { name: 'udp', traits, send, listen: (listener) => (listeners[id] = listener) };
    const random = new SeededRandom(10 * seed + id);
    return new MeshNode({ id, key: Buffer.alloc(32, 1), clock, random, radios: [{ radio }] });
  });
  clock.run(10_000);
  const sim = { clock, run: (ms) => clock.run(ms), node: (id) => nodes[id - 1] };
  return { sim, net, addresses: () => listeners[1].neighbors() };
}

describe.each([1, 2, 3])('a neighbour behind a NAT (seed %i)', (seed) => {
  it.each([
    [2, 1, 10],
    [1, 2, 10],
    [1, 2, 200],
  ])(
    'is followed to each new port, under a stream from %i to %i every %i ms',
    (from, to, everyMs) => {
      const { sim, net, addresses } = acrossNat(seed);
      const traffic = stream(sim, from, to, { everyMs });
      for (const port of ['nat:2', 'other:9', 'nat:1']) {
        sim.run(5000);
        net.port = port;
        sim.run(1000);
        expect(addresses()).toEqual([port]);
      }
      sim.run(1000);
      expect(traffic.finish().lost * everyMs).toBeLessThan(1000);
      expect(traffic.longestGapMs()).toBeLessThan(1000 + everyMs);
    },
  );

  it('is followed while idle', () => {
    const { sim, net, addresses } = acrossNat(seed);
    net.port = 'nat:2';
    sim.run(10_000);
    expect(addresses()).toEqual(['nat:2']);
  });

  it('is not moved by someone who repeats its frames from elsewhere, even ahead of them', () => {
    const { sim, net, addresses } = acrossNat(seed);
    net.tap = (bytes) => sim.clock.after(1, () => net.inject(bytes, 'thief:1'));
    const traffic = stream(sim, 1, 2, { bytes: 500 });
    sim.run(30_000);
    expect(traffic.finish()).toEqual(FLAWLESS);
    expect(addresses()).toEqual(['nat:1']);
    const lengths = net.sentTo
      .filter(({ port }) => port === 'thief:1')
      .map(({ bytes }) => bytes.length);
    expect(lengths.length).toBeGreaterThan(0);
    expect(Math.max(...lengths)).toBeLessThan(40);
  });
});
