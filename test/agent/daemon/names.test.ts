import { decode, encode } from 'dns-packet';
import { describe, expect, it } from 'vitest';
import { parsePrefix } from '../../../agent/daemon/input/addresses.js';
import { DnsZone } from '../../../agent/daemon/names/dns-zone.js';
import { PRESETS } from '../../../sim-hal/channel-model.js';
import { address, hostOf, hostsOn } from '../../support/ip-hosts.js';
import { meshOf } from '../../support/mesh.js';

const named = (...names) => Object.fromEntries(names.map((name, at) => [at + 1, { name }]));

/** Runs until the callback has come. */
function outcome(sim, start) {
  const results = [];
  start((result) => results.push(result));
  for (let ms = 0; results.length === 0 && ms < 700_000; ms += 10) sim.run(10);
  expect(results).toHaveLength(1);
  return results[0];
}

const survey = ({ sim, hosts }, id = 1, ms = 10_000) =>
  outcome(sim, (done) => hosts[id].directory.survey(ms, done));
const find = ({ sim, hosts }, name, id = 1) =>
  outcome(sim, (done) => hosts[id].directory.find(name, 10_000, done)).map((node) => node.id);

describe('the list of nodes', () => {
  it('has the whole mesh, also for a node that has just started', () => {
    const mesh = hostsOn('1-2-3-4', named('base', 'mast', undefined, 'truck'));
    mesh.sim.crash(1);
    mesh.sim.run(60_000);
    mesh.sim.restart(1);
    mesh.hosts[1] = hostOf(mesh.sim.node(1), { name: 'base' });
    mesh.sim.run(2000);
    expect(survey(mesh).map(({ id, name, address, hops }) => [id, name, address, hops])).toEqual([
      [1, 'base', '10.77.0.1', 0],
      [2, 'mast', '10.77.0.2', 1],
      [3, undefined, '10.77.0.3', 2],
      [4, 'truck', '10.77.0.4', 3],
    ]);
  });

  it.each([1, 2, 3])('is whole on a lossy grid of 64 (seed %i)', (seed) => {
    const lines = [...Array(8).keys()].flatMap((line) =>
      [(at) => 8 * line + at + 1, (at) => 8 * at + line + 1].map((idAt) =>
        [...Array(8).keys()].map(idAt).join('-'),
      ),
    );
    const model = { ...PRESETS.wifi, fading: 'none', loss: 0.1 };
    const mesh = hostsOn(lines.join(' '), {}, { seed, model, settleMs: 20_000 });
    mesh.sim.run(30_000);
    const fresh = survey(mesh).filter(({ address, heardAgoMs }) => address && heardAgoMs <= 10_000);
    expect(fresh).toHaveLength(64);
  });

  it('says how long a node has been silent, and forgets it after a day', () => {
    const mesh = hostsOn('1-2-3');
    mesh.sim.crash(3);
    mesh.sim.run(600_000);
    expect(survey(mesh).map(({ heardAgoMs }) => Math.round(heardAgoMs / 60_000))).toEqual([
      0, 0, 10,
    ]);
    mesh.sim.run(86_400_000);
    expect(survey(mesh)).toHaveLength(2);
  });

  it('has a node that tells no name, by the word of its neighbour', () => {
    const { sim } = meshOf('1-2-3');
    const hosts = { 1: hostOf(sim.node(1)), 2: hostOf(sim.node(2)) };
    expect(survey({ sim, hosts })[2]).toMatchObject({ id: 3, hops: 2, address: undefined });
  });

  it('costs nothing while nobody asks', () => {
    const { sim } = hostsOn('1-2-3', named('a', 'b', 'c'));
    const sent = () => sim.ids.map((id) => sim.node(id).status().counters.packets.sent);
    const before = sent();
    sim.run(3_600_000);
    expect(sent()).toEqual(before);
  });
});

describe('a name', () => {
  it('is found in any letter case, and follows a change', () => {
    const mesh = hostsOn('1-2-3', named('base', 'mast', 'Truck 5'));
    expect(['Truck 5', 'TRUCK-5', 'truck'].map((name) => find(mesh, name))).toEqual([[3], [3], []]);
    mesh.hosts[3].directory.configure({ name: 'van', addresses: [] });
    mesh.sim.run(1000);
    expect(['Truck 5', 'van'].map((name) => find(mesh, name))).toEqual([[], [3]]);
  });

  it('that two nodes claim is reported everywhere, for as long as they do', () => {
    const mesh = hostsOn('1-2-3', named('base', 'truck', 'Truck'));
    const warnings = () => mesh.ids.flatMap((id) => mesh.hosts[id].directory.warnings);
    mesh.sim.run(3_600_000);
    expect(find(mesh, 'truck')).toEqual([2, 3]);
    expect(warnings()).toEqual(
      Array(3).fill(expect.stringContaining('duplicate name: nodes 2, 3')),
    );
    mesh.sim.crash(3);
    mesh.sim.run(700_000);
    expect([find(mesh, 'truck'), mesh.hosts[1].directory.warnings]).toEqual([[2], []]);
  });

  it.each([
    ['a.b <c>', 'a-b-c.mesh'],
    ['\u001b[2J\nx', '2j-x.mesh'],
    ['Zürich', 'xn--zrich-kva.mesh'],
    ['7', '2.mesh'],
    ['$(*)', '2.mesh'],
  ])('such as %j stays text, and is reported', (name, hostName) => {
    const [, node] = survey(hostsOn('1-2', named('base', name)));
    expect(node).toMatchObject({ name, hostName, problem: expect.stringContaining(hostName) });
    expect(node.problem).not.toMatch(/\p{Cc}/u);
  });
});

describe('DNS', () => {
  const mesh = hostsOn('1-2-3-4-5', named('base', 'twin', 'Truck 5', 'twin'));
  mesh.hosts[3].directory.configure({
    name: 'Truck 5',
    addresses: ['10.77.0.3', 'fd77::3'].map(address),
  });
  const zone = new DnsZone(
    mesh.hosts[1].directory,
    ['10.77.0.1/24', 'fd77::1/64'].map(parsePrefix),
  );
  const queryFor = (...questions) => encode({ type: 'query', id: 9, questions });
  const nibbles = [...'fd77'.padEnd(31, '0'), 3].reverse().join('.');

  it.each([
    ['A', 'Truck-5.MESH', 'NOERROR', ['10.77.0.3']],
    ['AAAA', 'truck-5.mesh', 'NOERROR', ['fd77::3']],
    ['A', 'base.mesh', 'NOERROR', ['10.77.0.1']],
    ['AAAA', 'base.mesh', 'NOERROR', []],
    ['MX', 'base.mesh', 'NOERROR', []],
    ['A', '5.mesh', 'NOERROR', ['10.77.0.5']],
    ['PTR', '3.0.77.10.in-addr.arpa', 'NOERROR', ['truck-5.mesh']],
    ['PTR', `${nibbles}.ip6.arpa`, 'NOERROR', ['truck-5.mesh']],
    ['PTR', '5.0.77.10.in-addr.arpa', 'NOERROR', ['5.mesh']],
    ['PTR', '9.0.77.10.in-addr.arpa', 'NXDOMAIN', []],
    ['A', 'nobody.mesh', 'NXDOMAIN', []],
    ['A', 'twin.mesh', 'SERVFAIL', []],
    ['A', 'example.org', 'REFUSED', []],
  ])('answers %s %s with %s %j', (type, name, rcode, data) => {
    mesh.sim.run(1000);
    const response = decode(
      outcome(mesh.sim, (done) => zone.answer(queryFor({ type, name }), done)),
    );
    expect(response).toMatchObject({ id: 9, rcode, questions: [{ type, name }] });
    expect(response.answers.map((answer) => answer.data)).toEqual(data);
  });

  it('answers nothing that is no query', () => {
    const question = { type: 'A', name: 'base.mesh' };
    const wrong = [
      queryFor(question).subarray(0, 20),
      queryFor(),
      queryFor(question, question),
      encode({ type: 'response', questions: [question] }),
      Buffer.from('000100000001000000000000c00c00010001', 'hex'),
    ];
    expect(wrong.map((bytes) => zone.answer(bytes, () => expect.fail('it answered')))).toEqual(
      Array(5).fill(false),
    );
  });
});
