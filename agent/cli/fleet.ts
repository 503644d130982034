// The commands of `forehop fleet`. What they do is loaded only when one runs, so an agent does not carry it.
import type { Command } from 'commander';
import {
  addEntryOptions,
  addOrderOptions,
  idsOption,
  passphraseOption,
  waitOption,
} from './fleet/arguments.js';
import type * as actions from './fleet/actions.js';
import { explainedCommand } from './help.js';
import type { Explanation } from './help.js';
import { filePath, jsonOption, nodeId } from './options.js';

type Name = keyof typeof actions;

const GIVEN = {
  success: 'the order was given',
  failure: 'the agent or the broker did not take it, or the disk had no room',
};
const KEPT = {
  success: 'the change was confirmed, or with --no-confirm or --out given',
  failure: 'it was refused, withdrawn or not given',
};

const ABOUT: Record<Name, Omit<Explanation, 'page'>> = {
  init: {
    summary: 'make an authority, and an empty list of nodes',
    description:
      'Make a folder with the secret that signs orders, and the list of nodes. Keep it off the nodes, and keep a copy.',
    examples: [
      'forehop fleet init fleet',
      'forehop fleet init fleet --passphrase --key-file mesh.key',
    ],
    success: 'the fleet was made',
    failure: 'the disk had no room for it',
  },
  add: {
    summary: 'write identities, or whole folders for boards',
    description:
      "Add nodes to the list. With --id alone, write one node's identity. With --template or --csv, write a folder for each board, with its identity and its configuration. It never overwrites a file.",
    examples: [
      'forehop fleet add fleet --id 5 --name truck-5 --out truck-5.identity',
      'forehop fleet add fleet --csv boards.csv --template template.yaml --out boards',
    ],
    success: 'all the nodes were added',
    failure: 'the disk had no room, and none was added',
  },
  revoke: {
    summary: 'shut nodes out for good',
    description: 'Move every other node to a new network key, which the revoked nodes cannot read.',
    examples: ['forehop fleet revoke fleet --id 7 --socket /run/forehop/default-1.sock'],
    ...GIVEN,
  },
  rotate: {
    summary: 'move every node to a new network key',
    description: 'Move every node to a new network key. Flows go on.',
    examples: ['forehop fleet rotate fleet --broker mqtt://127.0.0.1:1883'],
    ...GIVEN,
  },
  set: {
    summary: 'change the configuration of nodes, safely',
    description:
      'Put a change on trial, and confirm it once the nodes have shown that they can still be reached. Without that, each goes back by itself. A value is YAML, and an empty one removes the key.',
    examples: [
      'forehop fleet set fleet logLevel=debug --id 5,6',
      'forehop fleet set fleet radios.rnode.frequencyHz=869525000 --delay-ms 600000',
    ],
    ...KEPT,
  },
  confirm: {
    summary: 'keep the change that is on trial',
    description: 'Confirm a change that was given with --no-confirm or --out.',
    examples: ['forehop fleet confirm fleet'],
    ...GIVEN,
  },
  withdraw: {
    summary: 'take back the change that is on trial',
    description: 'Have the nodes go back now, and keep those that are away from trying the change.',
    examples: ['forehop fleet withdraw fleet'],
    ...GIVEN,
  },
  drain: {
    summary: 'have nodes stop relaying',
    description:
      'Have nodes hand over the flows that they relay. It is short for "set drained=true".',
    examples: ['forehop fleet drain fleet --id 5'],
    ...KEPT,
  },
  undrain: {
    summary: 'have drained nodes relay again',
    description: 'Have nodes relay again. It is short for "set drained=false".',
    examples: ['forehop fleet undrain fleet --id 5'],
    ...KEPT,
  },
  send: {
    summary: 'give the newest orders again, or those in a file',
    description:
      "Give a fleet folder's newest orders again, or those in a file that --out has written. It needs no passphrase.",
    examples: ['forehop fleet send orders.json --socket /run/forehop/default-1.sock'],
    ...GIVEN,
  },
  status: {
    summary: "show each node's epoch and settings, and who is behind",
    description: "List the fleet's nodes with what each has. It needs no passphrase.",
    examples: [
      'forehop fleet status fleet',
      'forehop fleet status fleet --broker mqtt://127.0.0.1',
    ],
    success: 'the agent or the broker answered, whoever is behind',
    failure: 'it did not answer',
  },
};

export function addFleet(program: Command): void {
  const fleet = explainedCommand(program, 'fleet', {
    summary: 'provision nodes, revoke them, and change their settings',
    description:
      'Run a fleet that you cannot touch. An authority signs orders, and the mesh spreads them to every node.',
    examples: ['forehop fleet init fleet', 'forehop fleet revoke fleet --id 7'],
    success: 'success',
    failure: 'failure',
    page: 'reference/fleet.md',
  });
  const command = (name: Name, argument = '<dir>', meaning = "the fleet's folder"): Command =>
    explainedCommand(fleet, name, { ...ABOUT[name], page: 'reference/fleet.md' })
      .argument(argument, meaning, filePath)
      .addOption(jsonOption())
      .action(async (...args: unknown[]) => {
        const action = (await import('./fleet/actions.js'))[name];
        await (action as (...given: unknown[]) => Promise<void>)(...args);
      });
  addProvisioning(command('init'), command('add'));
  addOrderOptions(
    command('revoke').addOption(
      idsOption('the nodes to shut out (required)').makeOptionMandatory(),
    ),
  );
  addOrderOptions(command('rotate'));
  addSet(command('set'));
  addOrderOptions(command('confirm'));
  addOrderOptions(command('withdraw'));
  for (const name of ['drain', 'undrain'] as const)
    addOrderOptions(
      command(name).addOption(idsOption('the nodes (required)').makeOptionMandatory()),
    );
  addEntryOptions(command('send', '<source>', "the fleet's folder, or a file of orders"), true);
  addEntryOptions(command('status'), false);
}

function addProvisioning(init: Command, add: Command): void {
  init
    .option('--passphrase', 'ask for a passphrase that guards the secret')
    .addOption(passphraseOption())
    .option(
      '--key-file <file>',
      'the key of a running mesh whose nodes will join (default: a new key)',
    );
  add
    .option('--id <id>', "one node's id (default: those in --csv)", nodeId)
    .option('--name <name>', 'its name (default: none)')
    .option(
      '--csv <file>',
      "a list of boards, with id, name and the template's columns (default: none)",
    )
    .option('--template <file>', 'a configuration with ${column} placeholders (default: none)')
    .requiredOption(
      '--out <path>',
      'the identity file, or the folder to write (required)',
      filePath,
    )
    .addOption(passphraseOption());
}

function addSet(set: Command): void {
  set
    .argument('[settings...]', 'each as KEY=VALUE')
    .addOption(idsOption('the nodes to change (default: all)'))
    .option('--file <file>', 'more settings, written as in a configuration (default: none)')
    .option('--reset <keys...>', "give these keys back to each node's own file (default: none)")
    .addOption(
      waitOption(
        '--delay-ms',
        0,
        'start together after this time (default: at once, or for a restart when the order has spread)',
      ),
    )
    .addOption(
      waitOption(
        '--confirm-within-ms',
        1000,
        'go back after this time (default: 120000, or more on slow radios)',
      ),
    )
    .option('--no-confirm', 'leave the change on trial, for "forehop fleet confirm"');
  addOrderOptions(set);
}
