import { Option } from 'commander';
import type { Command } from 'commander';
import { PRESETS } from '../../sim-hal/channel-model.js';
import { jsonOption, wholeNumber } from './options.js';
import { profileList, seconds, seedList, shard, valueLists } from './sim/arguments.js';
import type { SimOptions } from './sim/arguments.js';

const MAX_THREADS = 1024;

export function addSim(program: Command): void {
  const command = program
    .command('sim')
    .description('run a mesh in virtual time, once or as a sweep')
    .argument('[scenario]', 'a YAML or JSON file, or a built-in name')
    .action(async (scenario: string | undefined, options: SimOptions) => {
      // Loaded only now, so that an agent on a small board does not carry the simulator.
      const { simulate } = await import('./sim/simulate.js');
      await simulate(scenario, options);
    });
  const forRuns = [...inputOptions(), ...sweepOptions()];
  const modes = modeOptions(forRuns.map((option) => option.attributeName()));
  for (const option of [...forRuns, ...outputOptions(), ...modes]) command.addOption(option);
}

function inputOptions(): Option[] {
  return [
    new Option('--movement <file>', 'an ns-2 movement file, in place of a scenario'),
    new Option('--flows <file>', 'a CSV file of flows, to go with --movement'),
    new Option('--duration <seconds>', 'how long to simulate').argParser(seconds),
    new Option('--radio <preset>', 'the first radio; wavelan by default with --movement').choices(
      Object.keys(PRESETS),
    ),
    new Option('--qos <service>', 'what all flows ask for').choices(['none', 'fixed', 'adaptive']),
  ];
}

function sweepOptions(): Option[] {
  return [
    new Option('--profile <names>', 'one or more, such as auto,aodv').argParser(profileList),
    new Option('--seed <seeds>', 'one or more, such as 1-5,9').argParser(seedList),
    new Option(
      '--set <key=values>',
      'values to try, such as radios.0.shadowingDb=0,4; may be repeated',
    ).argParser(valueLists),
    new Option('--threads <n>', 'how many runs at once (default: one for each core)').argParser(
      wholeNumber(1, MAX_THREADS),
    ),
    new Option('--shard <i/n>', 'run part i of n, and print it for --merge')
      .argParser(shard)
      .conflicts(['csv', 'each', 'report']),
  ];
}

function outputOptions(): Option[] {
  return [
    new Option('--report <file.html>', 'also write a page with a map and charts'),
    new Option('--each', 'a row for each run, in place of means over the seeds'),
    new Option('--csv', 'print CSV').conflicts('json'),
    jsonOption(),
  ];
}

/** With these, nothing is run. */
function modeOptions(forRuns: string[]): Option[] {
  const forResults = [...forRuns, 'merge', 'report', 'each', 'csv'];
  return [
    new Option('--merge <files...>', 'put the parts of a sweep together').conflicts(forRuns),
    new Option('--list', 'list the built-in scenarios').conflicts([...forResults, 'print']),
    new Option('--print', 'print a built-in scenario, to start your own from').conflicts(
      forResults,
    ),
  ];
}
