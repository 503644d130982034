import { execFile } from 'node:child_process';
import { cpus, freemem, loadavg, machine, release, totalmem, type, uptime } from 'node:os';
import { promisify } from 'node:util';
import { errorCode, errorText } from '../../../radios/device.js';
import { ConfigError, loadConfig } from '../../daemon/config/load.js';
import type { Config } from '../../daemon/config/schema.js';
import type { Client } from '../../daemon/control/client.js';
import { socketPathOf } from '../../daemon/control/socket-path.js';
import { VERSION } from '../../daemon/version.js';
import type { EventReport } from '../../fleet/reports.js';
import { askAgent, configPath } from '../options.js';
import type { AgentOptions } from '../options.js';
import { redacted } from './redaction.js';

const BUNDLE_FORMAT = 1;
const LIMITS = { timeout: 5000, maxBuffer: 4 << 20 };
/** None of these reads a secret or changes anything. */
const COMMANDS = [
  'ip -details -statistics address show',
  'ip -4 route show table all',
  'ip -6 route show table all',
  'iw dev',
  'iw reg get',
  'journalctl --unit forehop --lines 500 --no-pager --quiet --output short-iso',
];

/** The bundle's text, and why each part that it lacks is missing. */
export async function gather(
  options: AgentOptions,
): Promise<{ text: string; missing: Record<string, string> }> {
  const missing: Record<string, string> = {};
  const attempt = async <T>(part: string, job: () => Promise<T> | T): Promise<T | undefined> => {
    try {
      return await job();
    } catch (error) {
      missing[part] = reasonFor(error);
      return undefined;
    }
  };
  const config = await attempt('configuration', () =>
    loadConfig(configPath(options), { checkKeyFile: false }),
  );
  const agent = await attempt("agent's status", () =>
    askAgent({ socket: socketOf(options, config) }, stateOf),
  );
  const outputs = await Promise.all(COMMANDS.map(async (line) => [line, await outputOf(line)]));
  const bundle = {
    format: BUNDLE_FORMAT,
    version: VERSION,
    time: new Date().toISOString(),
    missing,
    host: hostFacts(),
    config,
    ...agent,
    commands: Object.fromEntries(outputs),
  };
  return { text: redacted(bundle, config), missing };
}

function socketOf({ socket }: AgentOptions, config: Config | undefined): string {
  const path = socket ?? (config && socketPathOf(config));
  if (!path) throw new Error('without a configuration, its socket must be named with --socket');
  return path;
}

async function stateOf(client: Client): Promise<object> {
  const events: EventReport[] = [];
  await client.onEvent((event) => events.push(event));
  return { status: await client.status(), events };
}

/** The words of a mistake may quote the file, in which a secret can stand anywhere. */
function reasonFor(error: unknown): string {
  if (!(error instanceof ConfigError)) return errorText(error);
  const lines = error.mistakes.map(({ line = 1 }) => line);
  return `it has a mistake on line ${[...new Set(lines)].join(', ')}, which "forehop check" explains`;
}

function hostFacts(): object {
  return {
    system: `${type()} ${release()} ${machine()}`,
    node: `${process.version} ${process.arch}`,
    processors: `${cpus().length} × ${cpus()[0]?.model}`,
    load: loadavg(),
    memoryMib: Math.round(totalmem() / 2 ** 20),
    freeMemoryMib: Math.round(freemem() / 2 ** 20),
    uptimeS: Math.round(uptime()),
  };
}

async function outputOf(line: string): Promise<string[] | string> {
  const [command = '', ...args] = line.split(' ');
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  try {
    return (await promisify(execFile)(command, args, { ...LIMITS, env })).stdout
      .trimEnd()
      .split('\n');
  } catch (error) {
    return errorCode(error) === 'ENOENT' ? 'not installed' : errorText(error);
  }
}
