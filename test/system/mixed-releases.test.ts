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
    const hosts = [...ENDS, ...RELAYS].map((id) => lab.hosts.get(id));
    await Promise.all(
      hosts.map((host) => start(host, oldIds.includes(host.id) ? oldCommand : FOREHOP)),
    );
    await allLinked();
  }

  function start(host, command) {
    // Best effort near a reservation is paced by this rate, so it must be about the true one.
    const radios = [{ type: 'wifi', interface: 'wlan0', bitrateKbps: 500_000 }];
    const ip = { reserve: [{ protocol: 'udp', port: UDP_PORT, rateKbps: 1000 }] };
    host.command = command;
    return host.startAgent({ radios, ...(host.id === 1 && { ip }) });
  }

  async function allLinked() {
    for (const id of [...ENDS, ...RELAYS])
      await eventually(async () =>
        expect((await statusOf(id)).neighbors.filter(({ up }) => up)).toHaveLength(2),
      );
  }

  /** Numbered datagrams between two nodes. `end` expects each of them to have arrived once. */
  async function startStream(fromId, toId) {
    const address = `10.77.0.${toId}`;
    const [source, sink] = [fromId, toId].map((id) => lab.hosts.get(id));
    await source.reaches(address, '-s 1350 ');
    const udpIn = await sink.traffic('udp-receive', address, UDP_PORT);
    const udpOut = await source.traffic('udp-send', address, UDP_PORT, DATAGRAMS_PER_SECOND);
    const arrived = () => udpIn.output().match(/got/g)?.length ?? 0;
    const awaitCount = (goal) => eventually(() => expect(arrived()).toBeGreaterThanOrEqual(goal));
    return {
      awaitMore: () => awaitCount(arrived() + DATAGRAMS_PER_SECOND),
      async end() {
        const { sent } = await udpOut.result();
        await awaitCount(sent);
        const received = (await udpIn.result()).sort((a, b) => a - b);
        expect(received).toEqual(Array.from({ length: sent }, (_, number) => number));
      },
    };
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
    const stream = await startStream(1, 4);
    const tcpIn = await sink.traffic('tcp-receive', SINK_ADDRESS, TCP_PORT);
    const tcpOut = await source.traffic('tcp-send', SINK_ADDRESS, TCP_PORT, 100_000);
    await stream.awaitMore();

    const before = await reservedPath();
    expect(before).toEqual([1, expect.toBeOneOf(RELAYS), 4]);
    const { agent } = lab.hosts.get(before[1]);
    agent.kill('SIGKILL');
    await agent.done;
    await stream.awaitMore();

    const survivor = RELAYS.find((id) => id !== before[1]);
    await eventually(async () => expect(await reservedPath()).toEqual([1, survivor, 4]));
    await stream.end();
    const written = await tcpOut.result();
    expect(written.bytes).toBeGreaterThan(0);
    expect(await tcpIn.result()).toEqual(written);
    await expectUnderstood([...ENDS, survivor]);
  });

  it('lose nothing of a stream while its relays are upgraded one by one', async () => {
    await startMesh([...ENDS, ...RELAYS]);
    // A node's own traffic pauses while it restarts, so each pair is upgraded under the other's stream.
    for (const [ends, relays] of [
      [ENDS, RELAYS],
      [RELAYS, ENDS],
    ]) {
      const stream = await startStream(...ends);
      for (const host of relays.map((id) => lab.hosts.get(id))) {
        host.agent.kill('SIGTERM');
        await host.agent.done;
        await start(host, FOREHOP);
        await allLinked();
        await stream.awaitMore();
      }
      await stream.end();
    }
    await expectUnderstood([...ENDS, ...RELAYS]);
  });
});
