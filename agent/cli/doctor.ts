import { Option } from 'commander';
import type { Command } from 'commander';
import { loadConfig } from '../daemon/config/load.js';
import { diagnose } from '../daemon/doctor/doctor.js';
import type { Finding } from '../daemon/doctor/finding.js';
import { configOption, configPath, jsonOption, wholeNumber } from './options.js';
import type { ConfigOption } from './options.js';
import { detailsText, print, printJson } from './output.js';
import type { JsonOption } from './output.js';

interface DoctorOptions extends ConfigOption, JsonOption {
  readonly waitMs: number;
}

export function addDoctor(program: Command): void {
  program
    .command('doctor')
    .description('probe each configured device, and say what it is and what to fix')
    .addOption(configOption())
    .addOption(
      new Option('--wait-ms <ms>', 'how long to wait for devices, and to listen for other nodes')
        .argParser(wholeNumber(100, 3_600_000))
        .default(6000),
    )
    .addOption(jsonOption())
    .action(doctor);
}

async function doctor(options: DoctorOptions): Promise<void> {
  const config = loadConfig(configPath(options), { checkKeyFile: false });
  const diagnosis = await diagnose(config, options.waitMs);
  if (!diagnosis.ok) process.exitCode = 1;
  if (options.json) return printJson(diagnosis);
  if (diagnosis.askedAgent) print('The agent is running, so this is what it knows.');
  print(...diagnosis.devices.flatMap(linesOf));
}

function linesOf({ device, problem, advice, found }: Finding): string[] {
  const lines = [problem ?? detailsText(found), advice].filter((line) => !!line);
  return [`${problem ? 'FAIL' : 'ok  '} ${device}`, ...lines.map((line) => `     ${line}`)];
}
