import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { eventText } from '../../../agent/fleet/event-text.js';
import { checkScenario, runScenario } from '../../../agent/lab/index.js';
import { PORTS } from '../../../agent/protocol/dataplane/datagram.js';
import { PROFILES } from '../../../agent/protocol/profiles/catalog.js';
import { decodeMessages, encodeMessage } from '../../../codecs/mesh/cbor.js';
import { drops, FLAWLESS, stream } from '../../support/mesh.js';
import { FAST, LINE, meshWith, ownFlow, sender } from '../../support/two-radios.js';
import { wiretap } from '../../support/wiretap.js';

const SEEDS = [1, 2, 3];
const VIDEO = { everyMs: 5, bytes: 1250 };
const LTE = { name: 'lte', bitrateBps: 10e6, shared: false, delayMs: 20 };

const scenarioIn = (name, changes) =>
  checkScenario({ ...parse(readFileSync(`test/cases/${name}.yaml`, 'utf8')), ...changes });
const pair = (settings, options) =>
  meshWith(
    [
      { drawing: '1-2', model: FAST },
      { drawing: '1-2', model: LINE, ...settings },
    ],
    options,
  );

/** Puts packets into one session of the forwarded UDP ports, which all share a flow. */
const forwarded = (session) => ({
  port: PORTS.udp,
  wrap: [
    (payload) => encodeMessage({ type: 'udp', port: 1, session, reply: false, payload }),
    (bytes) => decodeMessages(bytes).find((message) => message.session === session)?.payload,
  ],
});

function countData(channel) {
  const counts = { packets: 0, longest: 0 };
  wiretap(channel, (_, messages) => {
    for (const { payload } of messages.filter(({ type }) => type === 'data' || type === 'group')) {
      counts.packets++;
      counts.longest = Math.max(counts.longest, payload.length);
    }
  });
  return counts;
}

describe('Wi-Fi with LoRa', () => {
  it.each([0.5, 3])('is back on Wi-Fi within 5 s of the end of a cut of %f s', (forS) => {
    const scenario = scenarioIn('stuck-on-lora', { durationS: 330 });
    Object.assign(scenario.faults[0], { forS });
    let radio;
    const prepare = (sim) =>
      sim.clock.after(1000 * (305 + forS), () => ({ radio } = ownFlow(sim, 1)));
    const { sent, delivered } = runScenario(scenario, { prepare });
    expect(radio).toBe('wifi');
    expect(sent - delivered).toBeLessThanOrEqual(forS < 1 ? 1 : 50 * (forS + 2));
  });

  it.each([1, 2, 3, 4, 5, 6])('repairs as fast as without LoRa (seed %i)', (seed) => {
    let [lastMs, pauseMs] = [Infinity, 0];
    const listen = (node) => {
      const deliver = node.deliver.bind(node);
      node.deliver = (datagram) => {
        if (!datagram.broadcast)
          [lastMs, pauseMs] = [node.clock.nowMs(), Math.max(pauseMs, node.clock.nowMs() - lastMs)];
        deliver(datagram);
      };
    };
    const { sent, delivered } = runScenario(scenarioIn('wifi-plus-lora'), {
      seed,
      prepare: (sim) => sim.started.on(listen),
    });
    expect(delivered).toBe(sent);
    expect(pauseMs).toBeLessThan(200);
  });
});

describe.each(SEEDS)('a fast radio and a 57,600-baud line (seed %i)', (seed) => {
  it('keep telemetry going beside video, with no rule', () => {
    const { sim, radios } = pair({}, { seed });
    const video = sender(sim, 1, 2, { ...forwarded(1), ...VIDEO });
    const telemetry = sender(sim, 1, 2, forwarded(2));
    sim.run(5000);
    radios[0].cut('1-2');
    sim.run(20_000);
    expect(ownFlow(sim, 1)).toMatchObject({
      radios: ['line'],
      problems: ['standingQueue', 'shedding'],
    });
    radios[0].join('1-2');
    sim.run(7000);
    expect(ownFlow(sim, 1).radios).toEqual(['fast']);
    for (const one of [video, telemetry]) one.stop();
    sim.run(1000);
    expect(telemetry.lost()).toBe(0);
    expect(telemetry.worstMs()).toBeLessThan(1500);
    expect(video.worstMs()).toBeLessThan(3500);
  });

  it.each([undefined, 1, 2])('keep video off a line with minPriority at node %s', (only) => {
    const { sim, radios } = meshWith(
      [
        { drawing: '1-2', model: FAST },
        { drawing: '1-2', model: LINE, minPriority: 'high', encrypt: false, only },
      ],
      { seed },
    );
    let bytes = 0;
    radios[1].channel.tap = ({ length }) => (bytes = Math.max(bytes, length));
    sender(sim, 1, 2, { port: 20, ...VIDEO });
    const telemetry = sender(sim, 1, 2, { port: 21, priority: 'high' });
    sim.run(5000);
    radios[0].cut('1-2');
    sim.run(20_000);
    sim.node(1).broadcast(22, Buffer.alloc(VIDEO.bytes));
    expect(ownFlow(sim, 1, 20).problems).toContain('noPath');
    radios[0].join('1-2');
    sim.run(7000);
    telemetry.stop();
    sim.run(1000);
    expect(bytes).toBeLessThan(VIDEO.bytes / 2);
    expect(telemetry.lost()).toBe(0);
    expect(telemetry.worstMs()).toBeLessThan(200);
    expect([20, 21].map((port) => ownFlow(sim, 1, port).radios)).toEqual([['fast'], ['fast']]);
  });

  it('are not confused by a short stall during a repair', () => {
    const { sim, radios } = meshWith(
      [
        { drawing: '1-2-4 1-3-4', model: FAST },
        { drawing: '1-2-4 1-3-4 1-4', model: { ...LINE, bitrateBps: 5000 } },
      ],
      { seed, settleMs: 60_000 },
    );
    const traffic = stream(sim, 1, 4, { everyMs: 20 });
    sim.run(3000);
    const [, relay] = traffic.flow.path;
    sim.crash(relay);
    sim.run(20);
    radios[0].cut(`1-${5 - relay}`);
    sim.run(150);
    radios[0].join(`1-${5 - relay}`);
    sim.run(5000);
    expect(traffic.flow.radios).toEqual(['fast', 'fast']);
    expect(traffic.finish(5000)).toMatchObject({ lost: 0, duplicated: 0 });
  });
});

describe.each(Object.keys(PROFILES))('under %s, a flow', (profile) => {
  it.each([0, 10])(
    'of %i kbit/s returns to a long, fast path from a short, slow one',
    (rateKbps) => {
      const { sim, radios } = meshWith(
        [
          { drawing: '1-3-4-5-2', model: FAST },
          { drawing: '1-2', model: LINE },
        ],
        { profile },
      );
      const traffic = stream(sim, 1, 2, { rateKbps, everyMs: 200 });
      sim.run(3000);
      expect(traffic.flow.path).toEqual([1, 3, 4, 5, 2]);
      radios[0].cut('4-5');
      sim.run(20_000);
      expect(traffic.flow.radios).toEqual(['line']);
      radios[0].join('4-5');
      sim.run(10_000);
      expect(traffic.flow.radios).toEqual(['fast', 'fast', 'fast', 'fast']);
    },
  );
});

describe('a flow', () => {
  it('is told which link moved it, and onto which radios', () => {
    const { sim, radios } = meshWith([
      { drawing: '1-2-3', model: FAST },
      { drawing: '2-3', model: LINE },
    ]);
    const traffic = stream(sim, 1, 3, { everyMs: 200 });
    sim.run(3000);
    radios[0].cut('2-3');
    sim.run(3000);
    expect(eventText(traffic.reroutes()[0])).toMatch(
      'moved to 1 > 2 > 3 over fast, line because the link from node 2 to node 3 on fast went silent',
    );
    expect([2, 3].map((id) => sim.node(id).status().flows[0].radios)).toEqual([
      ['fast', 'line'],
      ['', 'line'],
    ]);
    expect(traffic.finish()).toEqual(FLAWLESS);
  });

  it.each([46_080, 5000])(
    'crosses a link of %i bit/s that its source has never heard of',
    (bitrateBps) => {
      const { sim } = meshWith(
        [
          { drawing: '1-2-3-4 5-6', model: FAST },
          { drawing: '4-5', model: { ...LINE, bitrateBps } },
        ],
        { settleMs: 60_000 },
      );
      const traffic = stream(sim, 1, 6, { everyMs: 1000, bytes: 40 });
      sim.run(20_000);
      expect(traffic.finish(5000)).toEqual(FLAWLESS);
    },
  );

  it('that is refused for want of room is granted when the fast radio is back, at its whole rate', () => {
    const { sim, radios } = pair();
    const [fixed, adaptive] = [{}, { minRateKbps: 5, port: 101 }].map((terms) =>
      stream(sim, 1, 2, { rateKbps: 500, everyMs: 20, ...terms }),
    );
    sim.run(3000);
    radios[0].cut('1-2');
    sim.run(20_000);
    expect(fixed.flow.state).toBe('refused');
    expect(adaptive.flow.radios).toEqual(['line']);
    radios[0].join('1-2');
    sim.run(10_000);
    expect([fixed, adaptive].map(({ flow }) => [flow.radios, flow.rateKbps])).toEqual(
      Array(2).fill([['fast'], 500]),
    );
  });

  it('that requires encryption goes round a hop without it, or nowhere', () => {
    const { sim, radios } = meshWith([
      { drawing: '1-2-3-5 2-4-6-5', model: FAST },
      { drawing: '2-5', model: { ...FAST, name: 'open' }, encrypt: false, only: 5 },
    ]);
    const [secret, plain] = [true, false].map((requireEncryption, at) =>
      stream(sim, 1, 5, { requireEncryption, port: 30 + at }),
    );
    sim.run(3000);
    expect([secret, plain].map(({ flow }) => flow.radios.includes('open'))).toEqual([false, true]);
    radios[0].cut('3-5 6-5');
    sim.run(8000);
    expect([secret, plain].map(({ flow }) => flow.state)).toEqual(['noPath', 'granted']);
  });
});

it('after a repair, one application does not wait for a packet that another has lost', () => {
  const { sim, radios } = meshWith([
    { drawing: '1-2-4 1-3-4', model: FAST },
    { drawing: '4-5', model: { ...FAST, bitrateBps: 1e6, shared: false } },
  ]);
  sender(sim, 1, 5, { ...forwarded(1), ...VIDEO });
  const telemetry = sender(sim, 1, 5, { ...forwarded(2), everyMs: 50 });
  sim.run(10_000);
  radios[0].cut(`1-${ownFlow(sim, 1).path[1]}`);
  sim.run(3000);
  expect(telemetry.order).toEqual(telemetry.order.map((_, at) => at));
  expect(telemetry.worstMs(sim.clock.nowMs() - 2700)).toBeLessThan(80);
});

describe('a fallback radio', () => {
  const meshed = () =>
    meshWith([
      { drawing: '1-3-2 1-4-5-6-2', model: FAST },
      { drawing: '1-2', model: LTE, fallback: true, encrypt: false },
    ]);

  it('carries packets only while no path does without it', () => {
    const { sim, radios } = meshed();
    const metered = countData(radios[1].channel);
    const traffic = stream(sim, 1, 2);
    sim.run(2000);
    sim.node(1).broadcast(20, Buffer.alloc(10));
    sim.run(1000);
    sim.crash(3);
    sim.run(5000);
    expect(metered.packets).toBe(0);
    sim.crash(5);
    sim.run(5000);
    expect(ownFlow(sim, 1)).toMatchObject({ radios: ['lte'], problems: ['fallback'] });
    sim.restart(5);
    sim.run(5000);
    expect(traffic.flow.path).toEqual([1, 4, 5, 6, 2]);
    expect(traffic.finish()).toMatchObject({ lost: 0, duplicated: 0 });
    expect(drops(sim.node(1)).noPath).toBeUndefined();
  });

  it('is left for a far chain of slow links that the source knows nothing of', () => {
    const { sim } = meshWith([
      { drawing: '1-2-3-4', model: FAST },
      { drawing: '4-5-6-7', model: LINE },
      { drawing: '4-7', model: LTE, fallback: true },
    ]);
    const traffic = stream(sim, 1, 7, { everyMs: 500 });
    sim.run(15_000);
    expect(traffic.flow.path).toEqual([1, 2, 3, 4, 5, 6, 7]);
  });

  it('idles on under 20 MB a month, both ways and with IP and UDP headers, whatever the other radios do', () => {
    const { sim, radios } = meshed();
    sim.run(120_000);
    let bytes = 0;
    radios[1].channel.tap = ({ length }) => (bytes += length + 28);
    for (let minute = 0; minute < 30; minute++) {
      radios[0][minute % 2 ? 'join' : 'cut']('1-3');
      sim.run(60_000);
    }
    const megabytes = (bytes * 48 * 30) / 1e6;
    expect(megabytes).toBeGreaterThan(0);
    expect(megabytes).toBeLessThan(20);
  });
});

describe('a crowd of LoRa nodes', () => {
  it.each(SEEDS)('of thirty delivers 97%% (seed %i)', (seed) => {
    expect(runScenario(scenarioIn('lora-star'), { seed }).deliveryRatio).toBeGreaterThanOrEqual(
      0.97,
    );
  });

  it.each(SEEDS)('of forty delivers 95%%, over few links (seed %i)', (seed) => {
    const {
      traffic: [first],
      nodes: [group],
    } = parse(readFileSync('test/cases/lora-star.yaml', 'utf8'));
    const traffic = Array.from({ length: 39 }, (_, at) => ({
      ...first,
      from: at + 2,
      startS: 120 + (120 * at) / 39,
    }));
    let mesh;
    const scenario = scenarioIn('lora-star', { traffic, nodes: [{ ...group, count: 40 }] });
    const { deliveryRatio } = runScenario(scenario, { seed, prepare: (sim) => (mesh = sim) });
    expect(deliveryRatio).toBeGreaterThanOrEqual(0.95);
    expect(mesh.ids.flatMap((id) => mesh.node(id).status().neighbors).length / 40).toBeLessThan(8);
  });
});
