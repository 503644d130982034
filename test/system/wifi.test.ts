import { chmodSync, renameSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, it } from 'vitest';
import { eventually } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

describe.concurrent('the wifi driver', () => {
  const lab = new Lab();
  afterAll(() => lab.close());

  it('passes the conformance suite', async () => {
    const host = await lab.host('pair');
    const tsx = here('../../node_modules/tsx/dist/cli.mjs');
    const passed = await lab.must(
      host.argv(process.execPath, tsx, here('support/wifi-conformance.ts')),
    );
    expect(passed.trim().split('\n')).toHaveLength(6);
  });

  it('keeps sending where lost neighbour solicitations stop a plain socket', async () => {
    const host = await lab.host('fade');
    const tsx = here('../../node_modules/tsx/dist/cli.mjs');
    const { lost, mayReportDelivery } = JSON.parse(
      await lab.must(host.argv(process.execPath, tsx, here('support/wifi-fade.ts'))),
    );
    expect(lost.plain).toBeGreaterThan(50);
    expect(lost.driver).toBe(0);
    expect(mayReportDelivery).toBe(false);
  });

  it("shows each neighbour's signal and rate, and carries on when iw hangs", async () => {
    await lab.channel('2-1-3');
    const [host, ...others] = [await lab.host(1), await lab.host(2), await lab.host(3)];
    const blocks = [];
    for (const other of others) {
      // An address that gives no hardware address away, as most systems now make them.
      await other.ip('address flush dev wlan0');
      await other.ip(`address add fe80::77:${other.id}/64 dev wlan0`);
      const mac = /ether (\S+)/.exec(await other.ip('link show wlan0'))[1];
      blocks.push(
        `Station ${mac} (on wlan0)\n\tsignal:  \t-${other.id}5 [-95] dBm\n\ttx bitrate:\t${other.id}6.0 MBit/s`,
      );
    }
    const install = (script) => {
      chmodSync(lab.write('iw.new', `#!/bin/sh\n${script}\n`), 0o755);
      renameSync(lab.path('iw.new'), lab.path('iw'));
    };
    install(`cat <<END\n${blocks.join('\n')}\nEND`);
    await host.startAgent({}, { PATH: `${lab.folder}:${process.env.PATH}:/usr/sbin:/sbin` });
    for (const other of others) await other.startAgent();
    await eventually(async () =>
      expect(await host.ask('neighbors')).toMatchObject([
        { id: 2, rssiDbm: -25, bitrateKbps: 26_000 },
        { id: 3, rssiDbm: -35, bitrateKbps: 36_000 },
      ]),
    );

    install('exec sleep 20');
    await eventually(async () => {
      expect((await others[0].run('ping -c 1 -W 5 10.77.0.3')).code).toBe(0);
      expect((await host.ask('neighbors')).map(({ bitrateKbps }) => bitrateKbps)).toEqual([
        undefined,
        undefined,
      ]);
    });
    host.agent.kill('SIGTERM');
    expect((await host.agent.done).code).toBe(0);
    expect(await lab.must(['ip', 'netns', 'pids', host.namespace])).toBe('');
  });
});
