import { statSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { FOREHOP, KEY } from '../support/processes.js';
import { Lab } from './support/hosts.js';

describe('without privileges', () => {
  let lab, host;
  const udp = (listen) => [{ type: 'udp', listen, peers: ['127.0.0.1:7002'] }];

  /** Still the owner of the checkout, but with none of root's powers. */
  const runPowerless = (config) => {
    const file = lab.write('config.json', { id: 1, key: KEY, socket: 'agent.sock', ...config });
    const powerless = ['setpriv', '--bounding-set=-net_admin,-net_bind_service', '--inh-caps=-all'];
    return lab.run(host.argv(...powerless, process.execPath, FOREHOP, 'run', '-c', file));
  };

  beforeAll(async () => {
    lab = new Lab();
    host = await lab.host(1);
    await host.sysctl('ipv4/ip_unprivileged_port_start', 1024);
  });

  afterAll(() => lab.close());

  it.each([
    ['a TUN device', { radios: udp(7001), ip: { address: '10.77.0.1/24' } }, 'CAP_NET_ADMIN'],
    ['a low port', { radios: udp(700) }, 'CAP_NET_BIND_SERVICE'],
  ])('says how to get permission for %s', async (_, config, cure) => {
    const { code, stderr } = await runPowerless(config);
    expect(code).toBe(1);
    expect(stderr).toContain(cure);
    expect(stderr).not.toMatch(/^\s+at /m);
  });

  it('keeps another user out of the local socket', async () => {
    await host.startAgent({ radios: udp(7001) });
    await lab.must(['chmod', '755', lab.folder]);
    const connect = ['socat', '-', `UNIX-CONNECT:${lab.path('1.sock')}`];
    const request = '{"command":"status"}\n';
    expect(await lab.must(connect, request)).toContain('"result"');
    const stranger = await lab.run(
      ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups', ...connect],
      request,
    );
    expect(stranger.stderr).toContain('Permission denied');
    expect(statSync(lab.path('1.sock')).mode & 0o777).toBe(0o600);
  });
});
