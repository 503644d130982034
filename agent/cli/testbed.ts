import { Option } from 'commander';
import type { Command } from 'commander';
import { MAX_SEED } from '../lab/scenario/limits.js';
import { PROFILES } from '../protocol/profiles/catalog.js';
import { explainedCommand } from './help.js';
import { jsonOption, wholeNumber } from './options.js';
import { seconds } from './sim/arguments.js';
import { cableList, hostAddress, nodeList, settingList } from './testbed/arguments.js';
import type { TestbedFlags } from './testbed/arguments.js';

const ABOUT = {
  summary: 'put real agents in a simulated world',
  description:
    'Run a scenario in real time, with emulated devices that real agents attach to. It writes a configuration for each real node, and says how to start it.',
  examples: ['forehop testbed handover --dir bed', 'forehop testbed relay-crash --node 3'],
  success: 'every expectation was met',
  failure: 'one was missed, a node did not join, or a signal ended the run',
  page: 'reference/testbed.md',
};

export function addTestbed(program: Command): void {
  const command = explainedCommand(program, 'testbed', ABOUT)
    .argument('<scenario>', 'a YAML or JSON file, or a built-in name')
    .action(async (scenario: string, flags: TestbedFlags) => {
      // Loaded only now, so that an agent on a small board does not carry the simulator.
      const { host } = await import('./testbed/host.js');
      await host(scenario, flags);
    });
  for (const option of [...nodeOptions(), ...runOptions()]) command.addOption(option);
}

function nodeOptions(): Option[] {
  return [
    new Option(
      '--node <ids>',
      "the real nodes, such as 3 or 1,4 (default: the scenario's)",
    ).argParser(nodeList),
    new Option('--expose <kind>', 'where their devices are (default: pty)').choices(['pty', 'tcp']),
    new Option('--host <address>', 'where network ports listen (default: 127.0.0.1)').argParser(
      hostAddress,
    ),
    new Option(
      '--cable <node:device=here,there>',
      'a device on a real serial port, such as 1:gnss=/dev/ttyUSB0,/dev/ttyAMA0; may be repeated (default: none)',
    ).argParser(cableList),
    new Option('--dir <folder>', 'where configurations go (default: a new temporary folder)'),
    new Option('--wait <seconds>', 'how long real nodes may take to join (default: 120)').argParser(
      seconds,
    ),
  ];
}

function runOptions(): Option[] {
  return [
    new Option(
      '--duration <seconds>',
      "how long to run once they have (default: the scenario's)",
    ).argParser(seconds),
    new Option('--profile <name>', "for all nodes (default: the scenario's)").choices(
      Object.keys(PROFILES),
    ),
    new Option('--seed <seed>', "for the simulated world (default: the scenario's)").argParser(
      wholeNumber(0, MAX_SEED),
    ),
    new Option(
      '--set <key=value>',
      'change the scenario, such as expect.maxLost=0; may be repeated (default: none)',
    ).argParser(settingList),
    jsonOption(),
  ];
}
