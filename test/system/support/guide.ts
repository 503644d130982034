import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { codeBlocksOf } from '../../support/markdown.js';
import { eventually, FOREHOP, KEY } from '../../support/processes.js';
import { startTestbed } from '../testbed-support.js';
import { Lab } from './hosts.js';

/** Runs `steps` on a guide of the manual, and fails if they leave any of its code blocks out. */
export async function follow(name, steps) {
  const guide = new Guide(name);
  try {
    await steps(guide);
    expect([...guide.unfollowed]).toEqual([]);
  } finally {
    await guide.close();
  }
}

class Guide extends Lab {
  constructor(name) {
    super();
    const page = readFileSync(`firmware-docs/guides/${name}.md`, 'utf8');
    this.blocks = codeBlocksOf(page).map(({ text }) => text);
    this.unfollowed = new Set(this.blocks);
    mkdirSync(this.path('bin'));
    const install = (command, line) =>
      writeFileSync(this.path(`bin/${command}`), `#!/bin/sh\n${line}\n`, { mode: 0o755 });
    install('forehop', `exec '${process.execPath}' '${FOREHOP}' "$@"`);
    install('sudo', 'exec "$@"');
  }

  /** The one code block that has these words. */
  block(words) {
    const found = this.blocks.filter((text) => text.includes(words));
    expect(found, `blocks with "${words}"`).toHaveLength(1);
    this.unfollowed.delete(found[0]);
    return found[0];
  }

  /** Boards on one channel, as in `channel`, in the order of their ids. */
  async boards(drawing) {
    await this.channel(drawing);
    const ids = [...new Set(drawing.match(/\d+/g))].map(Number).sort();
    return ids.map((id) => new Board(this, this.hosts.get(id)));
  }

  async board(id) {
    return new Board(this, await this.host(id));
  }

  /** The ports of two emulated radios in reach of each other. The testbed serves them while it waits. */
  async radios(device) {
    const nodes = { type: 'line', count: 2, spacingM: 50 };
    const scenario = this.write('radios.json', { durationS: 1, nodes, radios: { device } });
    await startTestbed(this, scenario, '--node', '1,2', '--wait', '300');
    return [1, 2].map((id) => this.path(`bed/node${id}-${device}`));
  }

  async close() {
    // A guide's commands leave daemons behind, which are found by the namespaces that the test made.
    for (const host of this.hosts.values())
      for (const pid of await host.pids()) await this.run(['kill', '-KILL', pid]);
    await super.close();
  }
}

/** A host with a folder that holds the mesh's key, and with a `/run` of its own. */
class Board {
  /** What the reader is told to change, and the devices that stand in for real ones. */
  replacements = {};

  constructor(guide, host) {
    Object.assign(this, { guide, host, folder: guide.path(`board-${host.id}`) });
    mkdirSync(this.path('run'), { recursive: true });
    writeFileSync(this.path('mesh.key'), KEY, { mode: 0o600 });
  }

  path(name) {
    return join(this.folder, name);
  }

  text(words) {
    return Object.entries(this.replacements).reduce(
      (text, [from, to]) => text.replaceAll(from, to),
      this.guide.block(words),
    );
  }

  /** Saves a block under the name in its first line. */
  save(words) {
    const text = this.text(words);
    writeFileSync(this.path(/[\w-]+\.\w+/.exec(text)[0]), text);
  }

  shell(script, env = {}) {
    const prelude = `cd '${this.folder}'; mount --bind run /run; PATH='${this.guide.path('bin')}':$PATH`;
    return this.guide.start(this.host.argv('bash', '-ec', `${prelude}\n${script}`), env);
  }

  /** Starts a block that keeps running. */
  start(words) {
    return this.shell(this.text(words));
  }

  /** Starts the block that ends by running the agent. */
  startAgent() {
    return this.startAgentBy(this.text('forehop run'));
  }

  async startAgentBy(script) {
    this.agent = this.shell(script);
    await eventually(() => expect(this.agent.stdout + this.agent.stderr).toContain('is running'));
  }

  /** Runs a block to its end, and gives its output. */
  run(words, env) {
    return this.must(this.text(words), env);
  }

  async must(script, env) {
    const { code, stdout, stderr } = await this.shell(script, env).done;
    expect(code, `${script}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  }
}

/** Tells a board that the guide's files are those of node 1, and that it has another id. */
export function renumber(board, more = {}) {
  const { id } = board.host;
  Object.assign(board.replacements, {
    'id: 1': `id: ${id}`,
    '10.77.0.1': `10.77.0.${id}`,
    ...more,
  });
}
