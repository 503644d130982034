// Compiles the channel program, once for each version of its source and of ns-3.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { refuse } from '../support/command.js';

const SOURCE = fileURLToPath(new URL('channel', import.meta.url));
export const CACHE = fileURLToPath(
  new URL('../../../node_modules/.cache/forehop', import.meta.url),
);
const LIBRARIES = ['core', 'network', 'mobility', 'propagation', 'wifi'].map(
  (name) => `-lns3-${name}`,
);

/** Where the compiler finds a library, if there is a compiler and it does. */
export function findLibrary(name: string): string | undefined {
  const path = spawnSync('g++', [`-print-file-name=${name}`], { encoding: 'utf8' }).stdout?.trim();
  return path?.startsWith('/') ? realpathSync(path) : undefined;
}

/** A short digest of these files of a folder. */
export function fingerprint(folder: string, names: RegExp, salt = ''): string {
  const hash = createHash('sha256').update(salt);
  for (const name of readdirSync(folder).sort())
    if (names.test(name)) hash.update(readFileSync(join(folder, name)));
  return hash.digest('hex').slice(0, 12);
}

export function channelProgram(): string {
  const program = join(
    CACHE,
    `channel-${fingerprint(SOURCE, /\.(cc|h)$/, findLibrary('libns3-wifi.so'))}`,
  );
  if (existsSync(program)) return program;
  console.error('Compiling the ns-3 channel.');
  mkdirSync(CACHE, { recursive: true });
  // An interrupted compiler must not leave something that looks like the program.
  const draft = `${program}.${process.pid}`;
  const argv = ['-std=c++17', '-O2', '-w', join(SOURCE, 'main.cc'), '-o', draft, ...LIBRARIES];
  if (spawnSync('g++', argv, { stdio: 'inherit' }).status !== 0)
    refuse(
      "The channel did not compile. It is written for ns-3.37, which is Debian 12's libns3-dev.",
    );
  renameSync(draft, program);
  return program;
}
