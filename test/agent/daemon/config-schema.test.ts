import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Check, Compile } from 'typebox/schema';
import { afterAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { checkConfig } from '../../../agent/daemon/config/load.js';
import { ConfigSchema } from '../../../agent/daemon/config/schema.js';
import { jsonSchema, reference } from '../../support/config-schema.js';
import { expectGenerated } from '../../support/markdown.js';
import { KEY, Workspace } from '../../support/processes.js';

const SCHEMA = resolve('firmware-docs/schemas/config.json');

const workspace = new Workspace();
afterAll(() => workspace.close());

function* keysOf(shape, path = '') {
  for (const variant of shape.anyOf ?? []) yield* keysOf(variant, path);
  if (shape.items) yield* keysOf(shape.items, path);
  for (const [key, value] of Object.entries(shape.properties ?? {})) {
    yield { path: path + key, value, isRequired: !!shape.required?.includes(key) };
    yield* keysOf(value, `${path}${key}.`);
  }
}

describe("the configuration's schema", () => {
  it('describes every key, and gives a valid default for each that may be left out', () => {
    const keys = [...keysOf(ConfigSchema)];
    const hasDefault = (value) =>
      'default' in value ? Check(value, value.default) : !!value.defaultInWords;
    const lacking = keys.filter(
      ({ value, isRequired }) => !value.description || hasDefault(value) === isRequired,
    );
    expect(keys.map(({ path }) => path)).toContain('radios.antenna.rotctld');
    expect(lacking.map(({ path }) => path)).toEqual([]);
  });

  // After a change, "npm test -- config-schema --update" writes these two again.
  it('is published as it is now', async () => {
    await expect(`${JSON.stringify(jsonSchema(), null, 2)}\n`).toMatchFileSnapshot(SCHEMA);
  });

  it("is the manual's reference", async () => {
    await expectGenerated('firmware-docs/reference/configuration.md', reference());
  });
});

describe('an editor with the published schema', () => {
  const editor = Compile(JSON.parse(JSON.stringify(jsonSchema())));
  const wifi = { type: 'wifi', interface: 'wlan0' };

  function isRead(config) {
    try {
      return !!checkConfig(config);
    } catch {
      return false;
    }
  }

  const examples = readdirSync('firmware-docs/examples').filter((name) =>
    /^[^.]+\.yaml$/.test(name),
  );
  it.each(examples)('passes %s', (name) => {
    expect(editor.Check(parse(readFileSync(`firmware-docs/examples/${name}`, 'utf8')))).toBe(true);
  });

  it.each([
    [true, { radios: wifi }],
    [true, { key: undefined, insecure: true }],
    [true, { key: KEY.toUpperCase(), insecure: false }],
    [true, { radios: [{ type: 'udp', listen: 7001, peers: 'far:7001' }] }],
    [true, { mqtt: { url: 'mqtt://broker', protocolVersion: 5 } }],
    [false, { key: undefined }],
    [false, { key: KEY.slice(1) }],
    [false, { insecure: true }],
    [false, { id: 65535 }],
    [false, { colour: 'red' }],
    [false, { radios: [] }],
    [false, { radios: [{ ...wifi, baud: 9600 }] }],
    [false, { radios: [{ type: 'rnode', path: '/dev/ttyUSB0' }] }],
    [false, { ip: { address: '10.77.0.5/24', reserve: { port: 5004 } } }],
  ])('says %s with the agent of %j', (isRight, change) => {
    const config = JSON.parse(JSON.stringify({ id: 5, key: KEY, radios: [wifi], ...change }));
    expect([editor.Check(config), isRead(config)]).toEqual([isRight, isRight]);
  });

  it.each(['new.yaml', 'new.json'])('is led there by the %s that init writes', async (name) => {
    await workspace.forehop('init', '-c', name);
    const text = readFileSync(workspace.path(name), 'utf8');
    const config = name.endsWith('.json') ? JSON.parse(text) : parse(text);
    const url = config.$schema ?? /^# yaml-language-server: \$schema=(.*)/.exec(text)[1];
    expect(fileURLToPath(url)).toBe(SCHEMA);
    expect(editor.Check(config)).toBe(true);
    expect(await workspace.forehop('check', '-c', name)).toMatchObject({ code: 0 });
  });
});
