// Installs a copy of this folder as users do, with compilers that fail, from npm's usual registry.
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually, KEY } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const COMPILERS = 'cc c++ gcc g++ clang clang++ make cmake ninja python python3'.split(' ');
const NOT_IN_GIT = ['.git', 'node_modules', 'dist'];

const lab = new Lab();
afterAll(() => lab.close());

const WAYS = {
  'the tarball': { bin: 'tarball/node_modules/.bin', home: 'tarball/node_modules' },
  git: { bin: 'git/node_modules/.bin', home: 'git/node_modules' },
  'git, globally': { bin: 'global/bin', home: 'global/lib/node_modules' },
};
const commandOf = (way) => lab.path(`${WAYS[way].bin}/forehop`);
const packageOf = (way) => lab.path(`${WAYS[way].home}/forehop`);

/** As from a user's shell: without what "npm run" adds to the environment. */
function inFolder(folder, ...argv) {
  const fromNpm =
    /^(npm_(command|lifecycle_.*|package_.*|config_(local_prefix|ignore_scripts))|INIT_CWD|NODE_PATH)$/;
  const unset = Object.keys(process.env).filter((name) => fromNpm.test(name));
  const path = process.env.PATH.split(':').filter((entry) => !entry.includes('node_modules'));
  return lab.must([
    ...['env', `--chdir=${lab.path(folder)}`, ...unset.map((name) => `--unset=${name}`)],
    `PATH=${[lab.path('compilers'), ...path].join(':')}`,
    ...argv,
  ]);
}

function npmInstall(folder, ...args) {
  mkdirSync(lab.path(folder));
  lab.write(`${folder}/package.json`, { private: true, type: 'module' });
  return inFolder(folder, 'npm', 'install', '--prefer-offline', '--no-audit', ...args);
}

/** With our own tools, to save time. The global install from git has to fetch them. */
async function pack() {
  await lab.must(['cp', '-r', resolve('node_modules'), lab.path('clone')]);
  return lab.path(`clone/${(await inFolder('clone', 'npm', 'pack', '--silent')).trim()}`);
}

beforeAll(async () => {
  mkdirSync(lab.path('compilers'));
  const failing = `#!/bin/sh\necho "$0" >> ${lab.path('compiled')}\nexit 1\n`;
  for (const name of COMPILERS) chmodSync(lab.write(`compilers/${name}`, failing), 0o755);

  const filter = (path) => !NOT_IN_GIT.includes(relative('.', path));
  cpSync('.', lab.path('clone'), { recursive: true, filter });
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  for (const step of ['init', 'add .', 'commit --no-gpg-sign --no-verify -m copy'])
    await inFolder('clone', ...git, ...step.split(' '));

  const url = `git+file://${lab.path('clone')}`;
  await Promise.all([
    npmInstall('git', url),
    npmInstall('anywhere', '--global', '--prefix', lab.path('global'), url),
    pack().then((tarball) => npmInstall('tarball', tarball, '@types/node@20')),
  ]);
  rmSync(lab.path('clone'), { recursive: true });
}, 600_000);

/** A package's own files, with their text. */
function filesOf(way) {
  const folder = packageOf(way);
  const names = readdirSync(folder, { recursive: true }).filter(
    (name) => !name.startsWith('node_modules') && statSync(join(folder, name)).isFile(),
  );
  return new Map(names.map((name) => [name, readFileSync(join(folder, name), 'latin1')]));
}

// Side by side, since the type checker alone would leave a core idle.
describe.concurrent('the package', () => {
  it('installs without a compiler', () => {
    expect(existsSync(lab.path('compiled'))).toBe(false);
  });

  it('is the same by every way, and holds only the build and the manual', () => {
    const [packed, ...others] = Object.keys(WAYS).map(filesOf);
    const names = [...packed.keys()];
    for (const files of others) {
      expect([...files.keys()]).toEqual(names);
      expect(names.filter((name) => files.get(name) !== packed.get(name))).toEqual([]);
    }
    const wanted =
      /^(dist\/([^/]+\.js|types\/.*\.d\.ts|LICENSES\.txt)|firmware-docs\/.*|LICENSE|README\.md|package\.json)$/;
    expect(names.filter((name) => !wanted.test(name))).toEqual([]);
  });

  it('takes less than 40 MB with its dependencies', async () => {
    const used = await lab.must(['du', '-sk', '--apparent-size', packageOf('git, globally')]);
    expect(parseInt(used)).toBeLessThan(40_000);
  });

  it('depends only on what its code or types name, and has the licence of each library inside', () => {
    const files = filesOf('the tarball');
    const code = [...files]
      .flatMap(([name, text]) => (/^dist.*[jt]s$/.test(name) ? text : []))
      .join('\n');
    const isNamed = (name) => new RegExp(`(from ?|import\\(|url\\)\\()['"]${name}['"]`).test(code);
    const { dependencies } = JSON.parse(files.get('package.json'));
    // The wire's codec is bundled, and listed as well, so that an audit of a project sees it.
    expect(Object.keys(dependencies).filter((name) => !isNamed(name))).toEqual(['cbor-x']);

    // A CommonJS library keeps its path in the bundle. The others are known by what the source imports.
    const source = ['agent', 'codecs', 'radios', 'web']
      .flatMap((top) => readdirSync(top, { recursive: true }).map((name) => join(top, name)))
      .filter((name) => name.endsWith('.ts'))
      .map((name) => readFileSync(name, 'utf8'))
      .join('\n');
    const inside = [
      ...code.match(/(?<="node_modules\/)(?![^"]*node_modules)(@[^/]+\/)?[^/]+/g),
      ...source.match(/(?<=^import (?!type)[^;]* from ')(?!\.|node:)(@[^/]+\/)?[^/']+/gm),
    ].filter((name) => !code.includes(`from"${name}"`));
    expect(inside).toEqual(expect.arrayContaining(['yaml', 'typebox', 'd3-force']));
    const notices = files.get('dist/LICENSES.txt');
    expect(inside.filter((name) => !notices.includes(`== ${name} `))).toEqual([]);
  });

  it('has types that a strict project accepts, and that catch its mistakes', async () => {
    lab.write(
      'tarball/app.ts',
      `import { connect, startAgent, type DriverFactory } from 'forehop';
      import { loadScenario, runScenario } from 'forehop/sim';

      const agent = await startAgent({ id: 1, insecure: true, radios: { type: 'wifi', interface: 'wlan0' } });
      agent.node.listen(100, ({ payload }) => payload satisfies Uint8Array);
      (await (await connect('node.sock')).status()).id satisfies number;
      runScenario(loadScenario('relay-crash')).sent satisfies number;
      // @ts-expect-error
      await startAgent({ id: 1, radios: [{ type: 'wifi', interface: 0 }] });
      // @ts-expect-error
      runScenario(loadScenario('relay-crash'), { profile: 'ospf' });
      // @ts-expect-error
      export const driver: DriverFactory = () => ({});`,
    );
    const flags =
      '--noEmit --strict --module nodenext --target es2023 --lib es2023 --skipDefaultLibCheck app.ts';
    const tsc = resolve('node_modules/.bin/tsc');
    expect(await inFolder('tarball', tsc, ...flags.split(' '))).toBe('');
  });

  it.each(['tarball', 'git'])('imports as a library in the %s project', async (project) => {
    const script = `import { generateKey } from 'forehop';
      import { loadScenario, runScenario } from 'forehop/sim';
      console.log(generateKey().length, runScenario(loadScenario('relay-crash', { durationS: 8 })).delivered);`;
    const output = await inFolder(project, 'node', '--input-type=module', '--eval', script);
    expect(output).toMatch(/^64 [1-9]\d*\n$/);
  });
});

describe.concurrent.each(Object.keys(WAYS))('the command from %s', (way) => {
  const forehop = async (line) => JSON.parse(await lab.must([commandOf(way), ...line.split(' ')]));

  it('simulates on worker threads, and writes a report', async () => {
    const report = `${Object.keys(WAYS).indexOf(way)}.html`;
    const { runs } = await forehop(
      `sim relay-crash --duration 8 --seed 1-2 --threads 2 --report ${report} --json`,
    );
    expect(runs.map(({ delivered }) => delivered > 0)).toEqual([true, true]);
    expect(readFileSync(lab.path(report), 'utf8')).toContain('<script');
  });

  it('runs the demo', async () => {
    expect((await forehop('demo --listen 0 --duration 3 --json')).received).toBeGreaterThan(0);
  });
});

it('agents from all three carry IP over serial lines', async () => {
  await lab.serialLine('1-2', '2-1');
  await lab.serialLine('2-3', '3-2');
  for (const [at, way] of Object.keys(WAYS).entries()) {
    const id = at + 1;
    const paths = [id - 1, id + 1]
      .map((peer) => `${id}-${peer}`)
      .filter((path) => existsSync(lab.path(path)));
    const config = lab.write(`${id}.json`, {
      id,
      key: KEY,
      radios: paths.map((path) => ({ type: 'serial', path })),
      ip: { address: `10.77.0.${id}/24` },
      socket: `${id}.sock`,
    });
    const agent = lab.start((await lab.host(id)).argv(commandOf(way), 'run', '-c', config));
    await eventually(() => expect(agent.stderr).toContain('is running'));
  }
  const first = await lab.host(1);
  await eventually(async () => expect((await first.run('ping -c 1 -W 2 10.77.0.3')).code).toBe(0));
});

it('says how to mend an installation that left out the optional packages', async () => {
  rmSync(lab.path('git/node_modules/@koromix'), { recursive: true });
  const config = lab.write('4.json', {
    id: 4,
    key: KEY,
    radios: { type: 'wifi', interface: 'wlan0' },
    ip: { address: '10.77.0.4/24' },
    socket: '4.sock',
  });
  const host = await lab.host(4);
  const forehop = (command) => lab.run(host.argv(commandOf('git'), command, '-c', config));
  expect(await forehop('run')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/without --omit=optional\n$/),
  });
  expect((await forehop('doctor')).stdout).toMatch(/\bip\b.*\n?.*without --omit=optional/);
});
