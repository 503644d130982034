import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { connect } from '../../agent/daemon/control/client.js';
import { OldRelease } from '../support/old-release.js';
import { eventually, FOREHOP } from '../support/processes.js';
import { Lab } from './support/hosts.js';

// 1 - (2 or 3) - 4. Every link joins the two releases, also those of the relay that dies.
const ENDS = [1, 4];
const RELAYS = [2, 3];
const SINK_ADDRESS = '10.77.0.4';
const [UDP_PORT, TCP_PORT] = [5004, 5005];
const DATAGRAMS_PER_SECOND = 200;

describe('real agents of this release and of 0.1.0', () => {
  let release, oldCommand, lab;

  beforeAll(() => {
    release = new OldRelease();
    oldCommand = release.buildCommand();
  });
  afterAll(() => release?.remove());
  beforeEach(() => void (lab = new Lab()));
  afterEach(() => lab.close());

  /** Asks through the library, because a command for each look would starve the agents of time. */
  async function statusOf(id) {
    const client = await connect(lab.path(`${id}.sock`));
    return client.status().finally(() => client.close());
  }

  async function startMesh(oldIds) {
    await lab.channel('1-2-4 1-3-4');
    // Best effort near a reservation is paced by this rate, so it must be about the true one.
    const radios = [{ type: 'wifi', interface: 'wlan0', bitrateKbps: 500_000 }];
    const ip = { reserve: [{ protocol: 'udp', port: UDP_PORT, rateKbps: 1000 }] };
    const hosts = [...ENDS, ...RELAYS].map((id) => lab.hosts.get(id));
    for (const host of hosts) host.command = oldIds.includes(host.id) ? oldCommand : FOREHOP;
    await Promise.all(
      hosts.map((host) => host.startAgent({ radios, ...(host.id === 1 && { ip }) })),
    );
    for (const { id } of hosts)
      await eventually(async () =>
        expect((await statusOf(id)).neighbors.filter(({ up }) => up)).toHaveLength(2),
      );
  }

  async function reservedPath() {
    const { flows } = await statusOf(1);
    return flows.find(({ destination, rateKbps }) => destination === 4 && rateKbps > 0)?.path;
  }

  /** The other release's messages must all have been read. */
  async function expectUnderstood(ids) {
    for (const { id, counters } of await Promise.all(ids.map(statusOf)))
      expect(Object.keys(counters.drops).join(), `node ${id}`).not.toMatch(
        /(malformed|unknown)(Frame|Message|Version)/,
      );
  }

  it.each([
    ['old at the ends and the new in the middle', ENDS],
    ['new at the ends and the old in the middle', RELAYS],
  ])('lose nothing when a relay is killed, with the %s', async (_, oldIds) => {
    await startMesh(oldIds);
    const [source, sink] = ENDS.map((id) => lab.hosts.get(id));
    await eventually(async () =>
      expect((await source.run(`ping -c 1 -W 1 -s 1350 ${SINK_ADDRESS}`)).code).toBe(0),
    );
    const [udpIn, tcpIn] = await Promise.all([
      sink.traffic('udp-receive', SINK_ADDRESS, UDP_PORT),
      sink.traffic('tcp-receive', SINK_ADDRESS, TCP_PORT),
    ]);
    const [udpOut, tcpOut] = await Promise.all([
      source.traffic('udp-send', SINK_ADDRESS, UDP_PORT, DATAGRAMS_PER_SECOND),
      source.traffic('tcp-send', SINK_ADDRESS, TCP_PORT, 100_000),
    ]);
    const arrived = () => udpIn.output().match(/got/g)?.length ?? 0;
    const awaitMore = async () => {
      const goal = arrived() + DATAGRAMS_PER_SECOND;
      await eventually(() => expect(arrived()).toBeGreaterThanOrEqual(goal));
    };
    await awaitMore();

    const before = await reservedPath();
    expect(before).toEqual([1, expect.toBeOneOf(RELAYS), 4]);
    const { agent } = lab.hosts.get(before[1]);
    agent.kill('SIGKILL');
    await agent.done;
    await awaitMore();

    const survivor = RELAYS.find((id) => id !== before[1]);
    await eventually(async () => expect(await reservedPath()).toEqual([1, survivor, 4]));
    const { sent } = await udpOut.result();
    await eventually(() => expect(arrived()).toBeGreaterThanOrEqual(sent));
    const received = (await udpIn.result()).sort((a, b) => a - b);
    expect(received).toEqual(Array.from({ length: sent }, (_, number) => number));
    const written = await tcpOut.result();
    expect(written.bytes).toBeGreaterThan(0);
    expect(await tcpIn.result()).toEqual(written);
    await expectUnderstood([...ENDS, survivor]);
  });
});
