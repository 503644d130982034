import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Option } from 'commander';
import type { Command } from 'commander';
import { parse, stringify } from 'yaml';
import { generateKey } from '../daemon/config/keys.js';
import { checkConfig } from '../daemon/config/load.js';
import { createFile } from '../daemon/support/durable-file.js';
import { explainedCommand } from './help.js';
import { PRESETS } from './init/presets.js';
import type { PresetName } from './init/presets.js';
import { manualPath } from './manual.js';
import { jsonOption, LOCAL_CONFIG, nodeId, wholeNumber } from './options.js';
import { print, printJson } from './output.js';
import type { JsonOption } from './output.js';

interface InitOptions extends JsonOption {
  readonly config: string;
  readonly id: number;
  readonly name?: string;
  readonly interface: string;
  readonly keyFile?: string;
  readonly identityFile?: string;
  readonly preset: PresetName;
  readonly join?: string | true;
  readonly frequencyMhz?: number;
  readonly country?: string;
}

const ON_ONE_LINE = { collectionStyle: 'flow', lineWidth: 0 } as const;
const HEADER =
  '# Forehop. Each node needs its own id and the same key. "forehop check" finds mistakes.\n';

const ABOUT = {
  summary: 'write a configuration',
  description:
    'Write a configuration for a node with one Wi-Fi radio, or in one of the usual shapes, with the IP address 10.77.x.y/16 that its id gives. With --join, the agent sets the Wi-Fi interface up itself. It never overwrites a file.',
  examples: [
    'forehop init --id 1 --key-file mesh.key --join --country DE',
    'forehop init --id 5 --key-file mesh.key --join mesh --preset drone',
    'forehop init --id 2 --key-file mesh.key --interface wlan1 -c second.yaml',
  ],
  success: 'the file was written',
  failure: 'the disk had no room for it',
  page: 'guides/two-boards.md',
};

export function addInit(program: Command): void {
  explainedCommand(program, 'init', ABOUT)
    .option('-c, --config <file>', 'the file to write', LOCAL_CONFIG)
    .option('--id <id>', "this node's id, unique in the mesh", nodeId, 1)
    .option('--name <name>', 'a name for people (default: none)')
    .option('--interface <name>', 'the network interface', 'wlan0')
    .option('--key-file <file>', "the mesh's key (default: a new key, for a new mesh)")
    .addOption(
      new Option(
        '--identity-file <file>',
        "the node's identity in a fleet (default: none)",
      ).conflicts('keyFile'),
    )
    .addOption(
      new Option('--preset <shape>', 'what kind of node it is')
        .choices(Object.keys(PRESETS))
        .default('plain'),
    )
    .addOption(
      new Option('--join [mode]', 'join a Wi-Fi network, by default ad hoc').choices([
        'adhoc',
        'mesh',
      ]),
    )
    .option(
      '--frequency-mhz <mhz>',
      'the channel to join on (default: 2437)',
      wholeNumber(1, 99_999),
    )
    .option('--country <code>', "where the radio is, such as DE (default: the host's)")
    .addOption(jsonOption())
    .action(init);
}

function init(options: InitOptions): void {
  const { config: file, id, name, preset } = options;
  const [address, join] = [`10.77.${id >> 8}.${id & 0xff}/16`, joinOf(options)];
  const wifi = stringify({ type: 'wifi', interface: options.interface, join }, ON_ONE_LINE).trim();
  const shape = PRESETS[preset]({ wifi, address, base: id === 1 ? 2 : 1 });
  const yaml = stringify({ id, name, ...secretOf(options) }) + shape.trimStart();
  const { ip, radios, key } = checkConfig(parse(yaml));
  createFile(file, textOf(file, yaml), 'name another file with -c');
  if (options.json) return printJson({ file, id, address: ip && address });
  print(`Wrote ${file}: node ${id}${ip ? `, address ${address}` : ''}.`);
  if (key) print('It has a new key. Copy its "key" line to the other nodes.');
  if (preset !== 'plain')
    print('Its devices have the usual names, and its comments say what to check.');
  if (!join && radios[0]?.type === 'wifi')
    print(
      `It takes ${options.interface} as it is. With --join, the agent would set that up itself.`,
    );
  print(`Start it with: sudo forehop run -c ${file}`);
}

function secretOf({ keyFile, identityFile }: InitOptions): object {
  if (identityFile) return { identityFile: resolve(identityFile) };
  return keyFile ? { keyFile: resolve(keyFile) } : { key: generateKey() };
}

/** A channel or a country makes sense only for joining, so either asks for it. */
function joinOf({ join, frequencyMhz, country }: InitOptions): object | undefined {
  if ((join ?? frequencyMhz ?? country) === undefined) return undefined;
  return { mode: typeof join === 'string' ? join : 'adhoc', frequencyMhz, country };
}

/** The text points editors at the installed schema, for completion and checks while typing. */
function textOf(file: string, yaml: string): string {
  const $schema = pathToFileURL(manualPath('schemas/config.json')).href;
  if (/\.json$/i.test(file)) return `${JSON.stringify({ $schema, ...parse(yaml) }, null, 2)}\n`;
  return `# yaml-language-server: $schema=${$schema}\n${HEADER}${yaml}`;
}
