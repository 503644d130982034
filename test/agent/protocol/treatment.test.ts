import { describe, expect, it } from 'vitest';
import { eventText } from '../../../agent/fleet/event-text.js';
import { PORTS } from '../../../agent/protocol/dataplane/datagram.js';
import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import { drops, FLAWLESS, LADDER, meshOf, PORT, stream } from '../../support/mesh.js';
import { FAST, LINE, meshWith, ownFlow, sender } from '../../support/two-radios.js';

const SEEDS = [1, 2, 3];
const NARROW = { name: 'narrow', bitrateBps: 1e6, shared: false };
const BULK = { everyMs: 4, bytes: 1000 };

const finish = (sim, ...senders) => {
  for (const one of senders) one.stop();
  sim.run(5000);
};

describe('priority', () => {
  const bottleneck = () =>
    meshWith([
      { drawing: '1-2', model: FAST },
      { drawing: '2-3', model: NARROW },
    ]);

  it('decides who gets an overloaded link at a relay, and starves nobody', () => {
    const { sim } = bottleneck();
    const high = sender(sim, 1, 3, { port: 20, everyMs: 12, bytes: 1000, priority: 'high' });
    const [normal, low] = ['normal', 'low'].map((priority, at) =>
      sender(sim, 1, 3, { ...BULK, port: 21 + at, priority }),
    );
    sim.run(20_000);
    const [normals, lows] = [normal, low].map(({ order }) => order.length);
    finish(sim, high, normal, low);
    expect(high.lost()).toBe(0);
    expect(high.worstMs()).toBeLessThan(200);
    expect(normals).toBeGreaterThan(10 * lows);
    expect(lows).toBeGreaterThan(0);
  });

  it('does not take away what another flow has reserved', () => {
    const { sim } = bottleneck();
    const call = stream(sim, 1, 3, { rateKbps: 80, everyMs: 20 });
    sender(sim, 1, 3, { ...BULK, port: 20, priority: 'high' });
    sim.run(20_000);
    expect(call.finish()).toEqual(FLAWLESS);
    expect(call.longestGapMs()).toBeLessThan(150);
  });

  it.each([
    ['high', 100, ['control', undefined]],
    ['high', 2, ['data', 'high']],
    ['normal', 100, ['data', undefined]],
    ['low', 100, ['data', 'low']],
  ])(
    '%s, with a packet every %i ms, takes the queue %j of a shared radio',
    (priority, everyMs, queue) => {
      const { sim } = meshWith([{ drawing: '1-2', model: FAST }]);
      const [{ radio }] = sim.node(1).engine.links.interfaces;
      const send = radio.send.bind(radio);
      let last;
      radio.send = (...args) => {
        if (args[0].length > 1000) last = [args[2], args[4]];
        return send(...args);
      };
      sender(sim, 1, 2, { port: 20, priority, everyMs, bytes: 1000 });
      sim.run(3000);
      expect(last).toEqual(queue);
    },
  );
});

describe.each(SEEDS)('maxAgeMs (seed %i)', (seed) => {
  it('lets nothing arrive later, across queues, resending, an outage and clocks that differ', () => {
    const skews = [
      [0, 90],
      [2 ** 32 - 20_000, -90],
      [2 ** 31 - 25_000, 50],
      [777, -20],
    ];
    const nodes = Object.fromEntries(
      skews.map(([offsetMs, driftPpm], at) => [at + 1, { skew: { offsetMs, driftPpm } }]),
    );
    const { sim, radios } = meshWith(
      [
        { drawing: '1-2 3-4', model: FAST },
        { drawing: '2-3', model: LINE },
      ],
      { seed, nodes },
    );
    const commands = sender(sim, 1, 4, { port: 20, maxAgeMs: 400, everyMs: 50 });
    sim.run(5000);
    expect(commands.order.slice(-70)).toEqual(
      Array.from({ length: 70 }, (_, at) => commands.order.at(-70) + at),
    );
    const bulk = sender(sim, 1, 4, { port: 21, everyMs: 200, bytes: 1200 });
    radios[1].channel.impair({ loss: 0.15 });
    sim.run(20_000);
    radios[0].cut('3-4');
    sim.run(2000);
    radios[0].join('3-4');
    sim.run(10_000);
    finish(sim, commands, bulk);
    expect(commands.worstMs()).toBeLessThanOrEqual(400);
    expect(commands.worstMs()).toBeGreaterThan(350);
    expect(
      sim.ids.reduce((sum, id) => sum + (drops(sim.node(id)).expired ?? 0), 0),
    ).toBeGreaterThanOrEqual(commands.lost());
  });
});

it.each(['auto', 'aodv'])(
  'a deadline stays as tight through an hour of drift under %s',
  (profile) => {
    const nodes = { 2: { skew: { offsetMs: 0, driftPpm: 100 } } };
    const { sim } = meshOf('1-2', { nodes, profile, model: { reportsDelivery: true } });
    const commands = sender(sim, 1, 2, { port: 20, maxAgeMs: 100, everyMs: 2000 });
    sim.run(3_600_000);
    finish(sim, commands);
    expect(commands.lost()).toBe(0);
  },
);

describe('holdMs', () => {
  it.each([
    ['a fast radio', FAST],
    ['a slow one behind a relay', LINE],
  ])('delivers ten minutes of sensor data over %s, and no stale command', (_, model) => {
    const { sim, radios } = meshWith([
      { drawing: '1-2', model: FAST },
      { drawing: '2-3', model },
    ]);
    const readings = sender(sim, 1, 3, { port: 20, priority: 'low', holdMs: 3_600_000 });
    const commands = sender(sim, 1, 3, {
      port: 21,
      priority: 'high',
      maxAgeMs: 1000,
      everyMs: 500,
    });
    sim.run(5000);
    radios[0].cut('1-2');
    sim.run(600_000);
    expect(ownFlow(sim, 1, 20).queued).toBeGreaterThan(5900);
    radios[0].join('1-2');
    sim.run(300_000);
    finish(sim, readings, commands);
    expect(readings.order).toEqual(readings.sentAtMs.map((_, at) => at));
    expect(commands.worstMs()).toBeLessThanOrEqual(1000);
    expect(commands.order.length).toBeGreaterThan(590);
  });

  it('loses none of a long backlog of two connections that waits at a relay through an outage', () => {
    const { sim, radios } = meshWith([
      { drawing: '1-2', model: FAST },
      { drawing: '2-3', model: NARROW },
    ]);
    let arrived = 0;
    sim.node(3).listen(PORTS.udp, () => arrived++);
    for (let sent = 0; sent < 30_000; sent++) {
      const message = {
        type: 'udp',
        port: 1,
        session: Number(sent % 100 === 0),
        reply: false,
        payload: Buffer.alloc(100),
      };
      sim.node(1).send(3, PORTS.udp, encodeMessage(message), { holdMs: 3_600_000 });
    }
    sim.run(5000);
    expect(sim.node(2).status().flows[0].queued).toBeGreaterThan(20_000);
    radios[1].cut('2-3');
    sim.run(200_000);
    radios[1].join('2-3');
    sim.run(60_000);
    expect(arrived).toBe(30_000);
  });

  it('keeps within its memory, and leaves other flows theirs', () => {
    const { sim } = meshOf('1-2');
    const node = sim.node(1);
    const accepted = [8, 9, 10].map(
      (to) =>
        Array.from({ length: 20_000 }).filter(() =>
          node.send(to, PORT, Buffer.alloc(768), { holdMs: 60_000 }),
        ).length,
    );
    expect(accepted).toEqual([16_384, 16_384, 0]);
    const traffic = stream(sim, 1, 2, { holdMs: 0 });
    sim.run(65_000);
    expect(traffic.finish()).toEqual(FLAWLESS);
    expect(drops(node)).toMatchObject({ queueFull: 60_000 - 32_768, noPath: 32_768 });
  });
});

describe('copies: 2', () => {
  const secondOf = ({ events }) => events.findLast(({ type }) => type === 'copies');
  const copyPath = (sim) =>
    sim
      .node(1)
      .status()
      .flows.find(({ copyOf }) => copyOf).path;

  it.each([
    [1, 0],
    [2, 2000],
  ])('leaves no gap when relays die in turn (seed %i, %i kbit/s)', (seed, rateKbps) => {
    const { sim } = meshOf(LADDER, { seed, model: { bitrateBps: 200e6 } });
    const traffic = stream(sim, 1, 10, { copies: 2, everyMs: 1, rateKbps });
    sim.run(3000);
    traffic.arrivalsMs.length = 0;
    for (const pick of [
      () => traffic.flow.path[2],
      () => copyPath(sim)[1],
      () => traffic.flow.path.at(-2),
    ]) {
      expect(copyPath(sim).filter((node) => traffic.flow.path.includes(node))).toEqual([1, 10]);
      const relay = pick();
      sim.crash(relay);
      sim.run(1500);
      sim.restart(relay);
      sim.run(7000);
    }
    expect(traffic.finish()).toEqual(FLAWLESS);
    expect(traffic.longestGapMs()).toBeLessThan(10);
  });

  it('moves the first path when that blocks every second one', () => {
    const { sim } = meshOf('1-2-3-4 2-5-6-4 1-7-8-3');
    const traffic = stream(sim, 1, 4, { copies: 2 });
    sim.run(10_000);
    expect([traffic.flow.path, copyPath(sim)].sort()).toEqual([
      [1, 2, 5, 6, 4],
      [1, 7, 8, 3, 4],
    ]);
    expect(traffic.finish()).toEqual(FLAWLESS);
  });

  it('shares a relay, but no link, where it must', () => {
    const { sim } = meshOf('1-2-4-5-7 1-3-4-6-7');
    const traffic = stream(sim, 1, 7, { copies: 2 });
    sim.run(5000);
    expect(secondOf(traffic).copies).toBe(2);
    expect(copyPath(sim).filter((node) => traffic.flow.path.includes(node))).toEqual([1, 4, 7]);
  });

  it.each([
    [200, 'line'],
    [2, 'fast'],
  ])('with a packet every %i ms, sends the second on the radio %s', (everyMs, radio) => {
    const { sim } = meshWith([
      { drawing: '1-2 1-3-2', model: FAST },
      { drawing: '1-2', model: LINE },
    ]);
    const traffic = stream(sim, 1, 2, { copies: 2, everyMs });
    sim.run(10_000);
    expect(traffic.flow.radios).toEqual(['fast']);
    expect(
      sim
        .node(1)
        .status()
        .flows.find(({ copyOf }) => copyOf).radio,
    ).toBe(radio);
    expect(traffic.finish()).toEqual(FLAWLESS);
  });

  it('sends one where there is no second path, says so, and frees both in the end', () => {
    const { sim, cut, join } = meshOf('1-2-4 1-3-4');
    cut(1, 3);
    sim.run(30_000);
    const traffic = stream(sim, 1, 4, { copies: 2, rateKbps: 200 });
    sim.run(5000);
    expect(eventText(secondOf(traffic))).toMatch(
      'sends only one copy, because there is no second path',
    );
    expect(ownFlow(sim, 1)).toMatchObject({ copies: 1, problems: ['oneCopy'] });
    join(1, 3);
    sim.run(10_000);
    expect(secondOf(traffic)).toMatchObject({ copies: 2, path: [1, 3, 4] });
    expect(traffic.finish()).toEqual(FLAWLESS);
    traffic.flow.close();
    sim.run(3000);
    expect(sim.ids.flatMap((id) => sim.node(id).status().flows)).toEqual([]);
  });
});

it.each([
  [{ priority: 'urgent' }, 'priority must be one of low, normal, high'],
  [{ maxAgeMs: 0 }, 'maxAgeMs must be a whole number from 1'],
  [{ holdMs: -1 }, 'holdMs must be a whole number from 0'],
  [{ copies: 3 }, 'copies must be a whole number from 1 to 2'],
  [{ copies: 2, splits: true, rateKbps: 10 }, 'splits cannot be used together with copies'],
])('a flow that asks for %j is refused', (terms, problem) => {
  const { sim } = meshOf('1-2', { settleMs: 0 });
  expect(() => sim.node(1).openFlow({ to: 2, port: PORT, ...terms })).toThrow(problem);
});
