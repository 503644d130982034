import { basename } from 'node:path';
import type { Command } from 'commander';
import type { PresetName } from '../../sim-hal/channel-model.js';
import type { Qos } from '../lab/scenario/schema.js';
import type { ProfileName } from '../protocol/profiles.js';
import { jsonOption } from './options.js';
import { printJson } from './output.js';

interface SimOptions {
  readonly movement: string;
  readonly flows: string;
  readonly duration: number;
  readonly radio: PresetName;
  readonly qos?: Qos;
  readonly profile: ProfileName;
  readonly seed: number;
}

export function addSim(program: Command): void {
  program
    .command('sim')
    .description('run a mesh in virtual time')
    .requiredOption('--movement <file>', 'an ns-2 movement file')
    .requiredOption('--flows <file>', 'a CSV file of flows')
    .requiredOption('--duration <seconds>', 'how long to run', Number)
    .option('--radio <preset>', 'the radio', 'wavelan')
    .option('--qos <service>', 'none, fixed or adaptive')
    .option('--profile <name>', 'the profile', 'auto')
    .option('--seed <n>', 'the seed', Number, 1)
    .addOption(jsonOption())
    .action(async ({ movement, flows, duration, radio, qos, profile, seed }: SimOptions) => {
      const { readNs2Movement } = await import('../lab/scenario/ns2-file.js');
      const { readFlows } = await import('../lab/scenario/flows-file.js');
      const { runScenario } = await import('../lab/run/run.js');
      const tracks = readNs2Movement(movement);
      const traffic = readFlows(flows, tracks.length).map((flow) => ({ ...flow, qos }));
      printJson(
        runScenario({
          name: basename(movement),
          durationS: duration,
          profile,
          seed,
          nodes: [{ type: 'recorded', tracks }],
          radios: [{ preset: radio }],
          traffic,
          faults: [],
        }),
      );
    });
}
