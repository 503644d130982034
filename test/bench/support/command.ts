// What the benchmarks' command lines share: checking flags and prerequisites, and cleaning up.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import type { ParseArgsConfig } from 'node:util';
import { FOREHOP } from '../../support/processes.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function refuse(problem: string): never {
  console.error(problem);
  process.exit(2);
}

export function readFlags<const T extends NonNullable<ParseArgsConfig['options']>>(
  options: T,
  usage: string,
): ReturnType<typeof parseArgs<{ options: T }>>['values'] {
  if (process.argv.includes('--help')) {
    console.log(usage);
    process.exit(0);
  }
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return refuse(`${(error as Error).message}\n\n${usage}`);
  }
}

/** Reads a list like `a,b` whose names must all be known. */
export function namesIn<T extends string>(flag: string, list: string, known: readonly T[]): T[] {
  const names = [...new Set(list.split(','))] as T[];
  if (names.every((name) => known.includes(name))) return names;
  return refuse(`--${flag} takes a list from ${known.join(',')}, not "${list}".`);
}

export function wholeIn(flag: string, text: string, least: number, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  return refuse(`--${flag} takes a whole number from ${least} to ${most}, not "${text}".`);
}

/** The folder that holds the agent's `forehop.js`. By default it is this checkout's `dist`. */
export function buildIn(folder: string = dirname(FOREHOP)): string {
  if (existsSync(join(folder, 'forehop.js'))) return resolve(folder);
  return refuse(`There is no forehop.js in ${folder}. Give --build the dist folder of a build.`);
}

export function hasProgram(program: string): boolean {
  const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  return spawnSync('sh', ['-c', `command -v ${program}`], { env }).status === 0;
}

/** Takes Debian's packages, each with whether it is installed. */
export function requireRootAnd(packages: Record<string, boolean>): void {
  const missing = Object.keys(packages).filter((name) => !packages[name]);
  if (missing.length > 0)
    refuse(`Packages are missing. On Debian: sudo apt-get install ${missing.join(' ')}`);
  if (process.getuid?.() !== 0) refuse('This benchmark makes network namespaces: run it as root.');
}

/** Closes `lab` when `work` ends, fails or is interrupted, so that no namespace is left behind. */
export async function closing<T>(
  lab: { close(): Promise<void> },
  work: () => Promise<T>,
): Promise<T> {
  let closed: Promise<void> | undefined;
  const close = (): Promise<void> => (closed ??= lab.close());
  const interrupted = (): void => void close().finally(() => process.exit(130));
  for (const signal of STOP_SIGNALS) process.on(signal, interrupted);
  try {
    return await work();
  } finally {
    await close();
    for (const signal of STOP_SIGNALS) process.off(signal, interrupted);
  }
}
