// Each of these is one frame lost or late at the worst moment.
import { describe, expect, it } from 'vitest';
import { linksOf, sendAtOnce } from '../../fuzz/support/rogue.js';
import { drops, FLAWLESS, numbered, PORT, reservedShare, stream } from '../../support/mesh.js';
import { tappedMesh } from '../../support/tapped-mesh.js';

function once(matches) {
  let isDone = false;
  return (message) => !isDone && (isDone = matches(message));
}

/** Has a node try a path that no search of its own has found. */
function propose(node, flow, proposal) {
  const start = () => node.engine.setup.propose(flow, { filter: flow.filter(), ...proposal });
  flow.handle({ type: 'move', search: { start } });
}

/** Has a relay give up on its only flow, as if a repair had failed. */
function giveUp(node) {
  const fault = { cause: 'silence', link: [node.id, node.id + 1] };
  node.engine.paths.all[0].handle({ type: 'broken', fault });
}

describe('a lost frame', () => {
  it("does not let a detour's packets overtake their hold", () => {
    const mesh = tappedMesh('1-2-4 1-3-4');
    const traffic = stream(mesh.sim, 1, 4, { everyMs: 2 });
    mesh.sim.run(1000);
    mesh.loses = once(({ type, eager }) => type === 'pathRequest' && !!eager);
    mesh.sim.crash(traffic.flow.path[1]);
    mesh.sim.run(1000);
    expect(traffic.finish()).toEqual(FLAWLESS);
    expect(mesh.sent.filter(({ eager, from }) => eager && from === 1)).toHaveLength(2);
    expect(mesh.sent.filter(({ returned }) => returned)).toEqual([]);
  });

  it.each([false, true])(
    'of signalling is resent on a busy link (reports: %s)',
    (reportsDelivery) => {
      const mesh = tappedMesh('1-2', { model: { reportsDelivery } });
      stream(mesh.sim, 1, 2, { everyMs: 1 });
      mesh.sim.run(1000);
      mesh.loses = once(({ type }) => type === 'pathRequest');
      const flow = mesh.sim.node(1).openFlow({ to: 2, port: PORT + 1 });
      mesh.sim.run(50);
      expect(flow.state).toBe('granted');
    },
  );

  it('of acknowledgement does not keep a closed flow reserved while signalling goes on', () => {
    const mesh = tappedMesh('1-2', { model: { reportsDelivery: true } });
    const node = mesh.sim.node(1);
    const flow = node.openFlow({ to: 2, port: PORT, rateKbps: 10 });
    mesh.sim.run(1000);
    mesh.loses = once(({ type, lane }) => type === 'ack' && lane === 1);
    flow.send(numbered(0));
    flow.close();
    for (let second = 0; second < 14; second++) {
      mesh.sim.run(1000);
      node.openFlow({ to: 2, port: PORT + 1 });
    }
    expect(reservedShare(node)).toBe(0);
  });

  it('of acknowledgement does not double a packet after its destination has forgotten the flow', () => {
    const mesh = tappedMesh('1-2', { holdMs: 60_000 });
    const traffic = stream(mesh.sim, 1, 2, { rateKbps: 10, everyMs: 1000 });
    mesh.sim.run(2500);
    mesh.loses = ({ from }) => from === 2;
    mesh.sim.run(20_000);
    expect(mesh.sim.node(2).status().flows).toEqual([]);
    mesh.loses = () => false;
    expect(traffic.finish(10_000).duplicated).toBe(0);
    expect(drops(mesh.sim.node(2)).duplicate).toBeGreaterThan(0);
  });
});

describe('a frame from an earlier life of a link', () => {
  it.each([10_000, 30_000])('whose number is %i ahead does not stop its signalling', (ahead) => {
    const { sim, sent } = tappedMesh('1-2');
    stream(sim, 1, 2).finish(500);
    const { seq } = sent.findLast(
      ({ type, lane, from }) => type === 'numbered' && !lane && from === 1,
    );
    const header = { type: 'numbered', lane: 0, seq: (seq + ahead) % 0x10000, behind: 0 };
    sendAtOnce(linksOf(sim.node(1))[0], header, { type: 'refresh', label: 1 });
    sim.run(100);
    const traffic = stream(sim, 1, 2, { port: PORT + 1 });
    sim.run(1000);
    expect(traffic.finish()).toEqual(FLAWLESS);
  });
});

describe('late requests that leave two nodes with ways back through each other', () => {
  it('do not make a packet go to and fro', () => {
    const { sim, sent } = tappedMesh('1-2-3-1');
    const flow = sim.node(1).openFlow({ to: 9, port: PORT });
    const tell = (from, to, message) => sim.node(from).engine.neighbors.send(to, message);
    const request = {
      type: 'pathRequest',
      label: flow.id,
      initiator: 1,
      epoch: 0,
      port: PORT,
      eager: true,
    };
    tell(2, 3, { ...request, revision: 31, path: [1, 2, 3, 9], timeoutMs: 100, delayUs: 0 });
    tell(3, 2, { ...request, revision: 47, path: [1, 3, 2, 9], timeoutMs: 100, delayUs: 0 });
    sim.run(100);
    tell(2, 3, { type: 'data', label: flow.id, seq: 0, hops: 1, payload: numbered(0) });
    sim.run(1000);
    expect(sent.filter(({ type }) => type === 'data')).toHaveLength(2);
    expect(sim.node(2).heldPayloads()).toHaveLength(1);
  });
});

describe('a reservation that comes after its initiator has given up', () => {
  it('has the path set up again at once, as its nodes now disagree', () => {
    const mesh = tappedMesh('1-2-4 1-3-4');
    const { sim } = mesh;
    const handle = sim.node(1).openFlow({ to: 4, port: PORT, rateKbps: 10 });
    sim.run(1000);
    const path = [1, 5 - handle.path[1], 4];
    const story = { cause: 'shortcut', step: 'detour', sinceMs: 0, failed: () => {} };
    propose(sim.node(1), handle.flow, { path, minRateBps: 1, timeoutMs: 8, ...story });
    mesh.loses = once(({ type, to }) => type === 'reservation' && to === 1);
    sim.run(100);
    expect(sim.node(4).status().flows).toMatchObject([{ path: handle.path }]);
  });
});

describe('a next hop that gives up just after a path is set up, and whose word of it is lost', () => {
  it('is not sent the same packet again and again', () => {
    const mesh = tappedMesh('1-2-3');
    const traffic = stream(mesh.sim, 1, 3, { everyMs: 1000 });
    traffic.flow.onEvent(() => {
      if (traffic.events.length === 1) giveUp(mesh.sim.node(2));
    });
    mesh.loses = ({ type }) => type === 'notification';
    mesh.sim.run(500);
    expect(traffic.finish()).toEqual(FLAWLESS);
    const turns = new Set(mesh.sent.filter(({ returned }) => returned).map(({ hops }) => hops));
    expect([...turns]).toEqual([1]);
  });
});

describe('a next hop that gives up while a request for it is on its way', () => {
  it('is not sent the same packet again and again', () => {
    const mesh = tappedMesh('1-2-3');
    const { sim } = mesh;
    const traffic = stream(sim, 1, 3, { everyMs: 1000 });
    sim.run(990);
    const story = { cause: 'shortcut', step: 'detour', sinceMs: 0, failed: () => {} };
    const proposal = { path: [1, 2, 3], minRateBps: 0, timeoutMs: 500, ...story };
    mesh.loses = ({ type }) =>
      ['pathRequest', 'notification'].includes(type) && sim.clock.nowMs() < 11_100;
    propose(sim.node(1), traffic.flow.flow, proposal);
    giveUp(sim.node(2));
    sim.run(500);
    expect(traffic.finish()).toEqual(FLAWLESS);
    const turns = new Set(mesh.sent.filter(({ returned }) => returned).map(({ hops }) => hops));
    expect([...turns]).toEqual([1]);
  });
});

describe('a packet that comes back while an eager request is followed', () => {
  it('waits for the answer, and does not go round again', () => {
    const mesh = tappedMesh('1-2-3-5 1-4-5');
    const { sim, sent } = mesh;
    const traffic = stream(sim, 1, 5, { everyMs: 20 });
    sim.run(1000);
    mesh.loses = ({ type }) => type === 'pathError' && sim.clock.nowMs() < 11_400;
    for (const id of [3, 4]) sim.crash(id);
    sim.run(400);
    const returned = sent.filter((message) => message.returned && message.to === 1);
    expect(returned.length).toBeGreaterThan(0);
    expect(Math.max(...returned.map(({ hops }) => hops))).toBe(1);
    traffic.stop();
  });
});
