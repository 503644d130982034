#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { DeviceError, errorCode } from '../../radios/device.js';
import { InputError, OperationError } from '../daemon/errors.js';
import { VERSION } from '../daemon/version.js';
import { addCheck } from './check.js';
import { addDemo } from './demo.js';
import { addDoctor } from './doctor.js';
import { addEvents } from './events.js';
import { addFlows } from './flows.js';
import { addInit } from './init.js';
import { addKeygen } from './keygen.js';
import { addMonitor } from './monitor.js';
import { addNeighbors } from './neighbors.js';
import { addPing } from './ping.js';
import { addPlan } from './plan.js';
import { addRun } from './run.js';
import { addSim } from './sim.js';
import { addStatus } from './status.js';
import { addTestbed } from './testbed.js';
import { addTrace } from './trace.js';

const EXIT = { success: 0, failure: 1, badInput: 2 };
const COMMANDS = [
  addRun,
  addInit,
  addKeygen,
  addCheck,
  addDoctor,
  addStatus,
  addNeighbors,
  addFlows,
  addEvents,
  addPing,
  addTrace,
  addSim,
  addTestbed,
  addMonitor,
  addDemo,
  addPlan,
];

/** Any other error is a bug, and keeps its stack trace. */
function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.success : EXIT.badInput;
  if (!(
    error instanceof InputError ||
    error instanceof OperationError ||
    error instanceof DeviceError
  )) {
    throw error;
  }
  process.stderr.write(`${error.message}\n`);
  return error instanceof InputError ? EXIT.badInput : EXIT.failure;
}

// A reader such as `head` may stop early, and a log that cannot be written must not stop routing.
process.stdout.on('error', (error) =>
  process.exit(errorCode(error) === 'EPIPE' ? EXIT.success : EXIT.failure),
);
process.stderr.on('error', () => undefined);

const program = new Command('forehop')
  .description(
    'A mesh agent that moves traffic before a link fades, and repairs it when a relay dies.',
  )
  .version(VERSION)
  .showHelpAfterError('Add --help to see how it is used.')
  .exitOverride();
for (const addCommand of COMMANDS) addCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitCodeFor(error);
}
