// How to start each daemon on one host. Like Forehop, all but tinc must find their neighbours.
import { generateKeyPairSync } from 'node:crypto';
import { chmodSync, mkdirSync } from 'node:fs';
import { FOREHOP, KEY } from '../../support/processes.js';

const forehop = {
  name: 'Forehop',
  prepare({ lab, id }) {
    const config = lab.write(`${id}.json`, {
      id,
      key: KEY,
      radios: [{ type: 'wifi', interface: 'wlan0' }],
      ip: { address: `10.77.0.${id}/24` },
      socket: `${id}.sock`,
    });
    // Node would first read those certificates, which a board does not have.
    return ['env', '-u', 'NODE_EXTRA_CA_CERTS', process.execPath, FOREHOP, 'run', '-c', config];
  },
};

export const babeld = (name, settings) => ({
  name,
  async prepare(host) {
    const { lab, id } = host;
    await routeInKernel(host);
    const config = lab.write(`${id}.conf`, `interface wlan0 type wireless ${settings}\n`);
    return ['babeld', '-c', config, '-I', '', '-S', lab.path(`${id}.state`)];
  },
});

const bird = {
  name: 'BIRD, 10 ms BFD',
  async prepare(host, { ids }) {
    const { lab, id } = host;
    await routeInKernel(host);
    await host.ip(`address add 10.78.0.${id}/24 dev wlan0`);
    const candidates = ids.filter((other) => other !== id).map((other) => `10.78.0.${other};`);
    const config = `
      router id ${id};
      protocol device {}
      protocol bfd { interface "wlan0" { interval 10 ms; multiplier 3; }; }
      protocol kernel { ipv4 { export where net ~ 10.77.0.0/24; }; }
      protocol ospf v2 {
        tick 1;
        area 0 {
          stubnet 10.77.0.${id}/32;
          interface 10.78.0.0/24 {
            type ptmp; bfd on; hello 1; poll 1; retransmit 2; dead 4;
            neighbors { ${candidates.join(' ')} };
          };
        };
      }`;
    return ['bird', '-f', '-c', lab.write(`${id}.conf`, config), '-s', lab.path(`${id}.ctl`)];
  },
};

let tincKeys;

/** It is told its neighbours, and has no quick failover. It is here as an encrypting forwarder. */
const tinc = {
  name: 'tinc',
  async prepare(host, { ids, links }) {
    const { lab, id } = host;
    const pem = { type: 'pkcs1', format: 'pem' };
    const encodings = { publicKeyEncoding: pem, privateKeyEncoding: pem };
    tincKeys ??= generateKeyPairSync('rsa', { modulusLength: 2048, ...encodings });
    await host.ip(`address add 10.78.0.${id}/24 dev wlan0`);
    mkdirSync(lab.path(`${id}/hosts`), { recursive: true });
    for (const other of ids) {
      const lines = [`Address=10.78.0.${other}`, `Subnet=10.77.0.${other}`, 'IndirectData=yes'];
      lab.write(`${id}/hosts/n${other}`, [...lines, tincKeys.publicKey].join('\n'));
    }
    const calls = links.filter(([, to]) => to === id).map(([from]) => `ConnectTo=n${from}\n`);
    lab.write(`${id}/tinc.conf`, `Name=n${id}\nInterface=mesh\nMaxTimeout=5\n${calls.join('')}`);
    lab.write(`${id}/rsa_key.priv`, tincKeys.privateKey);
    const up = `ip address add 10.77.0.${id}/24 dev mesh\nip link set mesh mtu 1400 up`;
    chmodSync(lab.write(`${id}/tinc-up`, `#!/bin/sh\n${up}\n`), 0o755);
    return ['tincd', '-D', '-c', lab.path(`${id}`), `--pidfile=${lab.path(`${id}.pid`)}`];
  },
};

/** It finds its neighbours, and carries packets of up to 64 KiB over TCP. Its addresses come from its keys. */
const yggdrasil = {
  name: 'Yggdrasil',
  async prepare(host) {
    const { lab, id } = host;
    const defaults = JSON.parse(await lab.must(['yggdrasil', '-genconf', '-json']));
    const MulticastInterfaces = [{ ...defaults.MulticastInterfaces[0], Regex: '^wlan0$' }];
    const config = lab.write(`${id}.json`, {
      ...defaults,
      MulticastInterfaces,
      AdminListen: 'none',
    });
    const command = ['yggdrasil', '-useconffile', config];
    lab.addresses.set(id, (await lab.must([...command, '-address'])).trim());
    return command;
  },
};

async function routeInKernel(host) {
  await host.ip(`address add 10.77.0.${host.id}/32 dev wlan0`);
  await host.sysctl('ipv4/ip_forward', 1);
  for (const scope of ['all', 'wlan0'])
    for (const key of ['send_redirects', 'accept_redirects', 'rp_filter'])
      await host.sysctl(`ipv4/conf/${scope}/${key}`, 0);
}

export const DAEMONS = {
  forehop,
  babeld: babeld('babeld', ''),
  tuned: babeld('babeld, 0.1 s hellos', 'hello-interval 0.1'),
  bird,
  tinc,
  yggdrasil,
};
