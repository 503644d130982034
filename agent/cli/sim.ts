import { Option } from 'commander';
import type { Command } from 'commander';
import { PRESETS } from '../../sim-hal/channel-model.js';
import { PROFILES } from '../protocol/profiles/catalog.js';
import { explainedCommand } from './help.js';
import { jsonOption, wholeNumber } from './options.js';
import { profileList, seconds, seedList, shard, valueLists } from './sim/arguments.js';
import type { SimOptions } from './sim/arguments.js';

const MAX_THREADS = 1024;

const ABOUT = {
  summary: 'run a mesh in virtual time',
  description:
    "Run the agent's own protocol code on simulated radios, in virtual time. A seed gives the same result every time. Several profiles, seeds or values make a sweep of every combination.",
  examples: [
    'forehop sim --list',
    'forehop sim relay-crash',
    'forehop sim drive-by --profile auto,aodv --seed 1-3 --report drive-by.html',
  ],
  success: "it ran, whether or not the scenario's expectations were met",
  failure: 'the report could not be written',
  page: 'reference/scenarios.md',
};

export function addSim(program: Command): void {
  const command = explainedCommand(program, 'sim', ABOUT)
    .argument('[scenario]', 'a YAML or JSON file, or a built-in name')
    .action(async (scenario: string | undefined, options: SimOptions) => {
      // Loaded only now, so that an agent on a small board does not carry the simulator.
      const { simulate } = await import('./sim/simulate.js');
      await simulate(scenario, options);
    });
  const forRuns = [...inputOptions(), ...sweepOptions()];
  const modes = modeOptions(forRuns.map((option) => option.attributeName()));
  const groups = {
    'What to run:': forRuns,
    'Output:': outputOptions(),
    'In place of a run:': modes,
  };
  for (const [heading, options] of Object.entries(groups))
    for (const option of options) command.addOption(option.helpGroup(heading));
}

function inputOptions(): Option[] {
  return [
    new Option(
      '--movement <file>',
      'an ns-2 movement file, in place of a scenario (default: none)',
    ),
    new Option(
      '--flows <file>',
      'a CSV file of flows, to go with --movement (default: no traffic)',
    ),
    new Option(
      '--duration <seconds>',
      "how long to simulate (default: the scenario's; --movement needs it)",
    ).argParser(seconds),
    new Option('--radio <preset>', "the first radio (default: the scenario's, or wavelan)").choices(
      Object.keys(PRESETS),
    ),
    new Option(
      '--qos <service>',
      "what all flows ask for (default: the scenario's, or none)",
    ).choices(['none', 'fixed', 'adaptive']),
  ];
}

function sweepOptions(): Option[] {
  return [
    new Option(
      '--profile <names>',
      `one or more, such as auto,aodv, of ${Object.keys(PROFILES).join(', ')} (default: the scenario's, or auto)`,
    ).argParser(profileList),
    new Option(
      '--seed <seeds>',
      "one or more, such as 1-5,9 (default: the scenario's, or 1)",
    ).argParser(seedList),
    new Option(
      '--set <key=values>',
      "values to try, such as radios.0.shadowingDb=0,4; may be repeated (default: the scenario's)",
    ).argParser(valueLists),
    new Option('--threads <n>', 'how many runs at once (default: one for each core)').argParser(
      wholeNumber(1, MAX_THREADS),
    ),
    new Option('--shard <i/n>', 'run part i of n, and print it for --merge (default: all)')
      .argParser(shard)
      .conflicts(['csv', 'each', 'report']),
  ];
}

function outputOptions(): Option[] {
  return [
    new Option('--report <file.html>', 'also write a page with a map and charts (default: none)'),
    new Option('--each', 'a row for each run, in place of means over the seeds'),
    new Option('--csv', 'print CSV').conflicts('json'),
    jsonOption(),
  ];
}

/** With these, nothing is run. */
function modeOptions(forRuns: string[]): Option[] {
  const forResults = [...forRuns, 'merge', 'report', 'each', 'csv'];
  return [
    new Option('--merge <files...>', 'put the parts of a sweep together (default: none)').conflicts(
      forRuns,
    ),
    new Option('--list', 'list the built-in scenarios').conflicts([...forResults, 'print']),
    new Option('--print', 'print a built-in scenario, to start your own from').conflicts(
      forResults,
    ),
  ];
}
