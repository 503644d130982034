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
  - { type: udp, listen: 7001 }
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
      'forehop.yaml:8: radios[2].peers: is missing; it must be a host and port such as 192.0.2.7:7001',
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
