import { createProgram } from '../../agent/cli/program.js';

/** The arguments of each `forehop` command in a shell script. */
export function commandLinesIn(script) {
  const commands = script
    .replaceAll('\\\n', ' ')
    .replaceAll(' 2>', ' >')
    .matchAll(/(?:^|[;&|'(]|sudo|npx|\$) *(?:forehop|node dist\/forehop\.js) ([^\n#;&|>)']+)/gm);
  return [...commands].map(([, line]) => line.trim().replaceAll('{}', '1').split(/ +/));
}

export const commandsUnder = ({ commands }) =>
  commands.flatMap((command) => [command, ...commandsUnder(command)]);

/** What the command would say against these arguments. It is not run. */
export function objectionTo(args) {
  const program = createProgram();
  const commands = commandsUnder(program);
  for (const command of [program, ...commands])
    command.configureOutput({ writeOut() {}, writeErr() {}, outputError() {} });
  for (const command of commands) command.action(() => {});
  try {
    program.parse(args, { from: 'user' });
  } catch (error) {
    if (error.exitCode !== 0) return `${args.join(' ')}: ${error.message}`;
  }
  return undefined;
}
