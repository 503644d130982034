import { Option } from 'commander';
import type { Command } from 'commander';
import { loadConfig } from '../daemon/config/load.js';
import type { Finding } from '../daemon/doctor/finding.js';
import { explainedCommand } from './help.js';
import { configOption, configPath, jsonOption, wholeNumber } from './options.js';
import type { ConfigOption } from './options.js';
import { detailsText, print, printJson } from './output.js';
import type { JsonOption } from './output.js';

interface DoctorOptions extends ConfigOption, JsonOption {
  readonly waitMs: number;
}

const ABOUT = {
  summary: 'probe the configured devices',
  description:
    'Open each configured device, say what it is and what to fix, and listen for other nodes. It sends no mesh frame. If the agent is running, it asks that instead.',
  examples: ['sudo forehop doctor -c forehop.yaml'],
  success: 'every device works',
  failure: 'a device has a problem',
  page: 'reference/troubleshooting.md',
};

export function addDoctor(program: Command): void {
  explainedCommand(program, 'doctor', ABOUT)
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
  const { diagnose } = await import('../daemon/doctor/doctor.js');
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
