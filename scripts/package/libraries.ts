// The libraries that dist does not bundle, cut down to what Node loads on one architecture.
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { buildSync } from 'esbuild';
import { ARCHITECTURES } from './architectures.js';
import type { Architecture } from './architectures.js';
import { PackagingError, run } from './tools.js';

/** Each file's content, by its path from the project's folder. */
export type Files = Map<string, Buffer>;

const SERIAL_BUILDS = 'node_modules/@serialport/bindings-cpp/prebuilds';
/** As dist loads them. */
const ENTRY =
  "import 'mqtt'; require('serialport'); require('koffi'); require('node-sqlite3-wasm');";
const SQLITE_BUILD = 'node_modules/node-sqlite3-wasm/dist/node-sqlite3-wasm.wasm';

export function librariesFor(architecture: Architecture): Files {
  const cpu = ARCHITECTURES[architecture];
  const serial = filesIn(`${SERIAL_BUILDS}/linux-${cpu}`).filter((path) =>
    path.includes('.glibc.'),
  );
  const code = codeReachedFrom(ENTRY);
  const paths = [...code, ...manifestsAndLicencesOf(code), ...serial, SQLITE_BUILD];
  return new Map([...paths.map((path) => [path, readFileSync(path)] as const), ...koffiBuild(cpu)]);
}

function filesIn(folder: string): string[] {
  return readdirSync(folder).map((name) => join(folder, name));
}

/** esbuild only follows the imports here, by Node's own rules. The files are shipped unchanged. */
function codeReachedFrom(contents: string): string[] {
  const { metafile } = buildSync({
    stdin: { contents, resolveDir: '.' },
    bundle: true,
    write: false,
    metafile: true,
    platform: 'node',
    conditions: [],
    mainFields: ['main'],
    preserveSymlinks: true,
    ignoreAnnotations: true,
    external: ['@koromix/*', '*.node'],
    logLevel: 'error',
  });
  return Object.keys(metafile.inputs).filter((path) => path.startsWith('node_modules/'));
}

function manifestsAndLicencesOf(code: readonly string[]): string[] {
  const folders = new Set(code.map((path) => dirname(path)));
  for (const folder of folders) if (folder !== 'node_modules') folders.add(dirname(folder));
  return [...folders]
    .flatMap(filesIn)
    .filter((path) => /^(package\.json$|licen[cs]e|notice)/i.test(basename(path)));
}

/** npm installs koffi's build only for this machine, so any other is fetched. */
function koffiBuild(cpu: string): Files {
  const installed = `node_modules/@koromix/koffi-linux-${cpu}`;
  const scratch = mkdtempSync(join(tmpdir(), 'forehop-koffi-'));
  try {
    const source = existsSync(installed) ? installed : fetchLocked(installed, scratch);
    const names = readdirSync(source, { recursive: true, encoding: 'utf8' }).filter((name) =>
      /^(index\.js|package\.json|linux_\w+\/koffi\.node)$/.test(name),
    );
    return new Map(names.map((name) => [join(installed, name), readFileSync(join(source, name))]));
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

/** Unpacks exactly what the lock file names for this place, and gives the folder. */
function fetchLocked(place: string, scratch: string): string {
  const { version, integrity } = JSON.parse(readFileSync('package-lock.json', 'utf8')).packages[
    place
  ];
  const spec = `${place.replace('node_modules/', '')}@${version}`;
  const [packed] = JSON.parse(
    run(
      ['npm', 'pack', spec, '--json', '--prefer-offline', '--pack-destination', scratch],
      `a package for another architecture needs npm's registry, for ${spec}`,
    ),
  );
  if (packed.integrity !== integrity)
    throw new PackagingError(
      `${spec} differs from package-lock.json; check npm's registry setting`,
    );
  run(['tar', '-xzf', join(scratch, packed.filename), '-C', scratch], 'install tar and gzip');
  return join(scratch, 'package');
}
