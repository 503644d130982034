import { CommanderError } from 'commander';
import { DeviceError, errorCode } from '../../radios/device.js';
import { InputError, OperationError } from '../daemon/support/errors.js';
import { printError } from './output.js';
import { createProgram } from './program.js';

const EXIT = { success: 0, failure: 1, badInput: 2 };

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
  printError(error.message);
  return error instanceof InputError ? EXIT.badInput : EXIT.failure;
}

export async function runCommandLine(): Promise<void> {
  // A reader such as `head` may stop early, and a log that cannot be written must not stop routing.
  process.stdout.on('error', (error) =>
    process.exit(errorCode(error) === 'EPIPE' ? EXIT.success : EXIT.failure),
  );
  process.stderr.on('error', () => undefined);

  try {
    await createProgram().parseAsync();
  } catch (error) {
    process.exitCode = exitCodeFor(error);
  }
}
