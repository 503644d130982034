import type { BytePort } from '../hal/byte-port.js';
import type { Clock } from '../hal/clock.js';
import type { Radio } from '../hal/radio.js';
import type { Random } from '../hal/random.js';

/** A radio that holds something of the operating system's. */
export interface RadioDriver extends Radio {
  /** The IP addresses that its frames go to, which must never be routed into the mesh itself. */
  readonly carrierAddresses?: readonly string[];
  /** The UDP port that they leave from, by which they are known if a route does lead them there. */
  readonly carrierPort?: number;
  /** Its port is taken or forbidden. An agent whose every radio is refused does not start. */
  readonly refusal?: DeviceError;
  close(): Promise<void> | void;
}

/** All that a driver for a device on a byte port has of the world, be that real or emulated. */
export interface Wiring {
  readonly name: string;
  /** Not yet open. */
  readonly port: BytePort;
  readonly clock: Clock;
  readonly random: Random;
}

/** A device cannot be used until somebody acts. The message says what to do. */
export class DeviceError extends Error {}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function errorText(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Keeps a device's latest fault for a listener that may come later, and reports only changes. */
export class FaultReporter {
  problem?: string;
  private listener?: { fault(problem: string | undefined): void };

  listen(listener: { fault(problem: string | undefined): void }): void {
    this.listener = listener;
    if (this.problem !== undefined) listener.fault(this.problem);
  }

  report(problem: string | undefined): void {
    if (problem === this.problem) return;
    this.problem = problem;
    this.listener?.fault(problem);
  }
}
