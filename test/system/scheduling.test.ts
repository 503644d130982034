import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const [CALL_PORT, BULK_PORT] = [5004, 5005];
const [CALL_PACKETS, BOUND_MS] = [500, 150];

describe('a reserved call on links of 2 Mbit/s that best effort offers 4', () => {
  let lab, source, sink;

  beforeAll(async () => {
    lab = new Lab();
    await lab.channel('1-2-3');
    const radios = [{ type: 'wifi', interface: 'wlan0', bitrateKbps: 2000 }];
    const reserve = [{ protocol: 'udp', port: CALL_PORT, rateKbps: 80 }];
    for (const id of [1, 2, 3]) {
      const host = await lab.host(id);
      const limit = 'tc qdisc add dev wlan0 root tbf rate 2mbit burst 4k latency 1s';
      await lab.must(host.argv(...limit.split(' ')));
      await host.startAgent({ radios, ip: { reserve } });
    }
    await (await lab.host(2)).linked(2);
    [source, sink] = [await lab.host(1), await lab.host(3)];
    await eventually(async () =>
      expect((await source.run('ping -c 1 -W 2 10.77.0.3')).code).toBe(0),
    );
  });

  afterAll(() => lab.close());

  it('is delivered ahead of the rest, which still gets a share', async ({ annotate }) => {
    const bulkIn = await sink.traffic('udp-time', '10.77.0.3', BULK_PORT);
    const callIn = await sink.traffic('udp-time', '10.77.0.3', CALL_PORT);
    const bulkOut = await source.traffic('udp-send', '10.77.0.3', BULK_PORT, 500, Infinity, 1000);
    const callOut = await source.traffic('udp-send', '10.77.0.3', CALL_PORT, 50, CALL_PACKETS, 160);
    await callOut.result();
    const { sent } = await bulkOut.result();
    // The answer to a ping shows that the queues have drained.
    await source.run('ping -c 1 -W 10 10.77.0.3');
    const [call, bulk] = [await callIn.result(), await bulkIn.result()];

    call.sort((a, b) => a - b);
    await annotate(`${call.length} of ${CALL_PACKETS} arrived, the slowest in ${call.at(-1)} ms`);
    expect(call.length).toBeGreaterThanOrEqual(0.995 * CALL_PACKETS);
    // The median, since a busy machine can hold up any one packet. Behind the rest it would be 1 s.
    expect(call[CALL_PACKETS / 2]).toBeLessThan(BOUND_MS);
    expect(bulk.length).toBeGreaterThan(0.08 * sent);
    expect(bulk.length).toBeLessThan(0.6 * sent);
  });
});
