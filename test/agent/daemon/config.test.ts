import { readdirSync } from 'node:fs';
import { afterAll, describe, expect, it } from 'vitest';
import { loadConfig } from '../../../agent/index.js';
import { KEY, Workspace } from '../../support/processes.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

const CLEAN = `id: 5
name: grüne-5
key: ${KEY}
radios:
  - { type: wifi, interface: wlan0 }
  - type: serial
    path: /dev/ttyUSB0
    baud: 115200
    role: data
ip: { address: 10.77.0.5/24 }
`;

const withUdp = (peers) =>
  CLEAN.replace('type: wifi, interface: wlan0', `type: udp, listen: 7001, peers: ${peers}`);
const load = (content) => loadConfig(workspace.write('forehop.yaml', content));

function mistakesIn(content) {
  try {
    load(content);
  } catch (error) {
    return error.message.replaceAll(`${workspace.folder}/`, '').split('\n');
  }
  return [];
}

describe('a configuration file', () => {
  it('reads as written', () => {
    expect(load(CLEAN)).toEqual({
      id: 5,
      name: 'grüne-5',
      key: KEY,
      radios: [
        { type: 'wifi', interface: 'wlan0' },
        { type: 'serial', path: '/dev/ttyUSB0', baud: 115200, role: 'data' },
      ],
      ip: { address: ['10.77.0.5/24'] },
    });
  });

  it.each([
    ['a byte-order mark', `\uFEFF${CLEAN}`],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['CR', CLEAN.replaceAll('\n', '\r')],
    ['UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le').swap16()],
    ['UTF-16 without a mark', Buffer.from(CLEAN, 'utf16le')],
    ['a Latin-1 comment', Buffer.concat([Buffer.from('# café\n\n', 'latin1'), Buffer.from(CLEAN)])],
    ['other letter case', CLEAN.replace('id:', 'ID:').replace('type: wifi', 'Type: Wi-Fi')],
    ['a quoted number', CLEAN.replace('115200', '"115200"')],
    ['an empty section', `${CLEAN}mqtt:\n`],
    ['non-breaking spaces', CLEAN.replaceAll(' ', '\u00a0')],
  ])('reads the same with %s', (_, content) => {
    expect(load(content)).toEqual(load(CLEAN));
  });

  it('may be JSON', () => {
    expect(load(JSON.stringify(load(CLEAN), null, '\t'))).toEqual(load(CLEAN));
  });

  it.each(['0'.repeat(63) + '1', `1e${'2'.repeat(62)}`])(
    'keeps the key %s, which looks like a number',
    (key) => {
      expect(load(CLEAN.replace(KEY, key)).key).toBe(key);
    },
  );

  it('finds a key file beside itself', () => {
    workspace.write('mesh.key', `\uFEFF${KEY}\r\n`);
    expect(load(CLEAN.replace(`key: ${KEY}`, 'keyFile: mesh.key')).keyFile).toBe(
      workspace.path('mesh.key'),
    );
  });

  const examples = readdirSync('firmware-docs/examples').filter(
    (name) => name.endsWith('.yaml') && !name.includes('.scenario.'),
  );
  it.each(examples)('%s in the manual is right', (name) => {
    expect(
      loadConfig(`firmware-docs/examples/${name}`, { checkKeyFile: false }).id,
    ).toBeGreaterThan(0);
  });
});

describe('a wrong configuration', () => {
  it('has every mistake listed with its line, its key and the cure', () => {
    const wrong = `id: 5
keyFile: missing.key
radios:
  - { type: wify, interface: wlan0 }
  - type: serial
    pth: /dev/ttyUSB0
    baud: fast
  - { type: udp }
ip:
  address: 10.77.0.6/24
  reserve:
    - { port: 5004, rate: 64 }
mqt: { url: x }
id: 6
`;
    expect(mistakesIn(wrong)).toEqual([
      'forehop.yaml:2: keyFile: missing.key: there is no such file',
      'forehop.yaml:4: radios[0].type: must be one of: wifi, udp, serial, bluetooth, kiss, sik, xbee, rnode, module; did you mean "wifi"?',
      'forehop.yaml:6: radios[1].pth: unknown key; did you mean "path"?',
      'forehop.yaml:7: radios[1].baud: must be a whole number from 50 to 100000000',
      'forehop.yaml:8: radios[2].listen: is missing; it must be a port, or an address and port such as 127.0.0.1:7001 or "[::1]:7001"',
      "forehop.yaml:10: ip.address: must have the node's id as its host part; write 10.77.0.5/24",
      'forehop.yaml:12: ip.reserve[0].rate: unknown key; did you mean "rateKbps"?',
      'forehop.yaml:13: mqt: unknown key; did you mean "mqtt"?',
      'forehop.yaml:14: id: is given twice; keep one',
    ]);
  });

  it.each([
    ['no key', CLEAN.replace(/key:.*\n/, ''), 'key: is missing'],
    ['a key and insecure', `${CLEAN}insecure: true`, ':11: insecure: means having no key'],
    ['an id past the subnet', CLEAN.replace('id: 5', 'id: 255'), 'no room for id 255'],
    [
      'one device twice',
      CLEAN.replace('radios:', 'radios:\n  - { type: wifi, interface: wlan0 }'),
      ':6: radios[1]: uses the same device',
    ],
    ['a bare % in a password', `${CLEAN}mqtt: { url: 'mqtt://me:5%off@broker' }`, 'written as %25'],
    ['a bare # in a password', `${CLEAN}mqtt: { url: 'mqtt://me:12#x@broker' }`, 'written as %25'],
    ['a value for a section', `${CLEAN}mqtt: mqtt://broker`, 'such as { url: … }'],
    ['an address twice', CLEAN.replace('10.77.0.5/24', '[10.77.0.5/24, 10.77.0.5/24]'), 'twice'],
    ['peers of two versions', withUdp("[127.0.0.1:2, '[::1]:3']"), 'mixes IPv4 and IPv6'],
    ['an impossible peer', withUdp('127.0.0.300:2'), 'must be a host and port'],
    [
      "a radio's port forwarded",
      `${withUdp('a:2')}forward: { listen: 7001, node: 2, port: 1 }`,
      'is the port of radios[0]',
    ],
    ['a tab', CLEAN.replace('    baud', '\tbaud'), ':8: YAML does not allow tabs'],
    ['Latin-1 text', Buffer.from(CLEAN, 'latin1'), ':2: name: is not Unicode'],
    ['nothing in it', '# to do\n', 'is empty'],
    ['a list at the top', '- 1\n', 'must be a set of "key: value" settings'],
    ['a hostile key', `${CLEAN}__proto__: { insecure: true }`, '__proto__: unknown key'],
    ['far too much in it', '#'.repeat(1 << 20), 'larger than'],
  ])('is explained when it has %s', (_, content, explanation) => {
    expect(mistakesIn(content)).toEqual([expect.stringContaining(explanation)]);
  });

  it.each([
    `key:${KEY}`,
    `key: ${KEY}0`,
    `key: "${KEY}`,
    `${KEY}: 1`,
    `keyFile: ${KEY}`,
    `key: *${KEY}`,
  ])('never has its key repeated in an error (%#)', (line) => {
    const mistakes = mistakesIn(CLEAN.replace(/key:.*/, line));
    expect(mistakes).not.toEqual([]);
    expect(mistakes.join()).not.toContain(KEY.slice(0, 16));
  });
});

describe('prefixes and LANs', () => {
  it.each([
    [
      'prefixes: [{ prefix: 0.0.0.0/0, probe: "fd00::1" }]',
      /prefixes\[0\].probe: must be of the same version/,
    ],
    ['prefixes: [{ prefix: 0.0.0.0/0, probe: 10.77.0.9 }]', /probe: is in the mesh itself/],
    [
      'prefixes: [{ prefix: 0.0.0.0/0, probe: example.org }]',
      /probe: must be the address of one host/,
    ],
    ['prefixes: [{ prefix: 0.0.0.0/0, prob: 192.0.2.1 }]', /did you mean "probe"/],
    ['prefixes: [{ probe: 192.0.2.1 }]', /prefix: is missing/],
    ['prefixes: [everything]', /prefixes\[0\]: must be a prefix/],
    [
      'lan: [{ interface: eth0, groups: [192.168.1.255] }]',
      /groups\[0\]: must be a multicast address/,
    ],
    ['lan: [{ interface: eth0, groups: ["239.2.3.1:6969"] }]', /with no port/],
    ['lan: [{ interface: forehop0, groups: 239.2.3.1 }]', /is the mesh's own interface/],
    [
      'lan: [{ interface: eth0, groups: 239.2.3.1 }, { interface: eth0, groups: 239.2.3.2 }]',
      /list all its groups there/,
    ],
  ])('refuse %s', (line, problem) => {
    const text = `id: 5\nkey: ${KEY}\nradios: [{ type: udp, listen: 7001 }]\nip:\n  address: 10.77.0.5/24\n  ${line}`;
    expect(mistakesIn(text)).toEqual([expect.stringMatching(problem)]);
    expect(mistakesIn(text)[0]).toContain('forehop.yaml:6: ip.');
  });
});

describe('rules and radio policy', () => {
  const withRules = (rules, radio = '', more = '') => `id: 5
key: ${KEY}
radios: [{ type: wifi, interface: wlan0, ${radio} }]
ip:
  address: 10.77.0.5/24
  rules:
${rules.map((rule) => `    - { ${rule} }`).join('\n')}
${more}`;

  it('read a port, a range, and a range as a word processor writes it', () => {
    const rules = ['port: 80', 'port: 14550-14559', 'sourcePort: 1 – 9, Priority: HIGH'];
    expect(load(withRules(rules)).ip.rules).toEqual([
      { port: '80' },
      { port: '14550-14559' },
      { sourcePort: '1 – 9', priority: 'high' },
    ]);
  });

  it.each([
    [
      ['port: 14559-14550'],
      '',
      '',
      /:7:.*ip.rules\[0\].port.* is a backward range; write 14550-14559/,
    ],
    [['sourcePort: 70000', 'port: 1'], '', '', /:7:.*sourcePort.* must be a port, or a range/],
    [
      ['protocol: udp, port: 1-100', 'protocol: udp, port: 50, dscp: 3'],
      '',
      '',
      /:8:.*ip.rules\[1\].* never applies, because ip.rules\[0\]/,
    ],
    [['to: 10.0.0.0/8', 'to: 10.1.0.0/16'], '', '', /ip.rules\[1\].* never applies/],
    [['port: 1-9'], '', '  reserve: [{ port: 5, rateKbps: 1 }]', /ip.reserve\[0\].* never applies/],
    [
      ['priority: high'],
      'minPriority: high',
      '',
      /:3:.*minPriority.* leaves ordinary traffic no radio/,
    ],
    [
      ['priority: low'],
      'minPriority: normal',
      '',
      /ip.rules\[0\].priority.* leaves this traffic no radio/,
    ],
    [
      ['requireEncryption: true'],
      'encrypt: false',
      '',
      /requireEncryption.* leaves this traffic no radio/,
    ],
    [
      ['copies: 2, splits: true, rateKbps: 5'],
      '',
      '',
      /copies.* cannot be used together with splits/,
    ],
    [['port: 1'], '', 'expose: [{ port: 1, baud: 9600 }]', /baud.* is only for a serial port/],
    [
      ['port: 1'],
      '',
      'expose: [{ port: 1, to: /dev/ttyS0 }]\nforward: [{ listen: /dev/ttyS0, node: 1, port: 1 }]',
      /expose\[0\].to.* is the device of forward\[0\]/,
    ],
  ])('name the mistake in %j %s %s', (rules, radio, more, mistake) => {
    expect(mistakesIn(withRules(rules, radio, more))).toEqual([expect.stringMatching(mistake)]);
  });

  it('pass a narrow rule before a wide one, rules that only overlap, and what 0.1.0 passed', () => {
    const rules = [
      'protocol: udp, port: 50',
      'port: 1-60',
      'port: 40-100',
      'to: 10.1.0.0/16',
      'to: 10.0.0.0/8',
    ];
    expect(
      mistakesIn(withRules(rules, '', '  reserve: [{ rateKbps: 1 }, { port: 500, rateKbps: 2 }]')),
    ).toEqual([]);
  });
});
