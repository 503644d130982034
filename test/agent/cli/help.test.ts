import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { createProgram } from '../../../agent/cli/program.js';
import { commandLinesIn, commandsUnder, objectionTo } from '../../support/command-lines.js';
import { expectGenerated, tableOf } from '../../support/markdown.js';
import { KEY, Workspace } from '../../support/processes.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

function helpOf(command) {
  let text = '';
  command.configureOutput({ writeOut: (part) => (text += part) }).outputHelp();
  return text;
}

const pageOf = (command) => /\nManual: (.*)/.exec(helpOf(command))[1];
const nameOf = (command) =>
  command.parent.parent ? `${nameOf(command.parent)} ${command.name()}` : command.name();
const commands = commandsUnder(createProgram()).map((command) => [nameOf(command), command]);

describe.each(commands)('forehop %s --help', (name, command) => {
  const help = helpOf(command);

  it('says what it does, how it exits, and where to read on', () => {
    expect(command.summary()).toMatch(/^[a-z].{10,55}$/);
    expect(command.description()).toMatch(/^[A-Z][^]{40,}\.$/);
    expect(help).toMatch(/\nExit status:\n {2}0 {2}\w[^]*\n {2}2 {2}\w/);
    expect(existsSync(pageOf(command))).toBe(true);
  });

  it('gives the default of each option that takes a value', () => {
    const unclear = command.options.filter((option) => {
      const text = command.createHelp().optionDescription(option);
      return !text || (option.required && !/default: \S|\(required\)/.test(text));
    });
    expect(unclear.map(({ flags }) => flags)).toEqual([]);
  });

  it('has examples that the command accepts', () => {
    const examples = commandLinesIn(/\nExamples:\n([^]*?)\n\n/.exec(help)[1]);
    expect([
      ...new Set(examples.map((words) => words.slice(0, name.split(' ').length).join(' '))),
    ]).toEqual([name]);
    expect(examples.map(objectionTo).filter(Boolean)).toEqual([]);
  });
});

it("is the manual's list of commands", async () => {
  const rows = commands
    .filter(([, command]) => command.commands.length === 0)
    .map(([name, command]) => [
      `[\`forehop ${name}\`](${relative('firmware-docs/reference', pageOf(command))})`,
      command.summary().replace(/^./, (letter) => letter.toUpperCase()),
    ]);
  const table = tableOf(['Command', 'Use it to'], rows);
  await expectGenerated('firmware-docs/reference/commands.md', `## All commands\n\n${table}`);
});

describe('an error about the arguments', () => {
  const TITLE = '\u001b]0;x\u0007\u009b2J';

  it.each([
    ['a command', [TITLE]],
    ['an option', ['status', `--${TITLE}`]],
    ['a value', ['ping', '2', '--count', TITLE]],
    ['a file', ['check', '-c', TITLE]],
    ['a key', ['ping', '2', '--count', `${TITLE}${KEY}`]],
  ])('does not let %s steer the terminal or show a secret', async (_, args) => {
    const { code, stderr } = await workspace.forehop(...args);
    expect([code, stderr]).toEqual([2, expect.stringContaining(']0;x')]);
    expect(stderr.replaceAll('\n', '')).not.toMatch(new RegExp(`\\p{Cc}|${KEY}`, 'u'));
  });
});
