import { Command } from 'commander';
import { VERSION } from '../daemon/version.js';
import { addBundle } from './bundle.js';
import { addCapture } from './capture.js';
import { addCheck } from './check.js';
import { addDemo } from './demo.js';
import { addDoctor } from './doctor.js';
import { addDrain } from './drain.js';
import { addEvents } from './events.js';
import { addFleet } from './fleet.js';
import { addFlows } from './flows.js';
import { footer } from './help.js';
import { addInit } from './init.js';
import { addKeygen } from './keygen.js';
import { addMonitor } from './monitor.js';
import { addNeighbors } from './neighbors.js';
import { addNodes } from './nodes.js';
import { printError } from './output.js';
import { addPing } from './ping.js';
import { addPlan } from './plan.js';
import { addReload } from './reload.js';
import { addRun } from './run.js';
import { addSim } from './sim.js';
import { addSpeed } from './speed.js';
import { addStatus } from './status.js';
import { addTestbed } from './testbed.js';
import { addTop } from './top.js';
import { addTrace } from './trace.js';

const COMMANDS = {
  'Set a node up:': [addKeygen, addInit, addCheck, addDoctor, addRun],
  'Ask a running agent:': [
    addStatus,
    addNeighbors,
    addNodes,
    addFlows,
    addEvents,
    addPing,
    addTrace,
    addReload,
  ],
  'Work in the field:': [addTop, addSpeed, addCapture, addDrain, addBundle],
  'Run a fleet:': [addFleet, addMonitor, addDemo],
  'Try a deployment first:': [addPlan, addSim, addTestbed],
};

const ABOUT = {
  examples: ['forehop demo', 'forehop init --help'],
  success: 'success',
  failure: 'failure',
  page: 'guides/two-boards.md',
};

/** It throws where commander would exit. */
export function createProgram(): Command {
  const program = new Command('forehop')
    .description(
      'A mesh agent that moves traffic before a link fades, and repairs it when a relay dies.',
    )
    .version(VERSION)
    .addHelpText('after', ({ command }) => footer(ABOUT, command.createHelp()))
    // Its errors quote the arguments.
    .configureOutput({ outputError: (text) => printError(text.trimEnd()) })
    .showHelpAfterError('Add --help to see how it is used.')
    .exitOverride();
  for (const [heading, commands] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    for (const addCommand of commands) addCommand(program);
  }
  return program.commandsGroup('Learn more:').helpCommand('help [command]', 'explain a command');
}
