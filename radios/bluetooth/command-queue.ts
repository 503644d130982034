import { encodeCommand, OPCODES, RESET } from '../../codecs/hci/commands.js';
import type { Command } from '../../codecs/hci/commands.js';
import { STATUS } from '../../codecs/hci/events.js';
import type { Answer } from '../../codecs/hci/events.js';

export interface CommandOutlet {
  write(packet: Uint8Array): void;
  /** A command that had to succeed did not. */
  refused(command: Command, status: number): void;
}

interface Request {
  readonly command: Command;
  readonly answered?: (answer: Answer) => void;
}

/**
 * Sends commands one at a time, and only while the controller grants a credit. It holds at most
 * two commands of the advertiser and those of two probes, after which the port is reopened.
 */
export class CommandQueue {
  private waiting: Request[] = [];
  private sent?: Request;
  private credits = 0;

  constructor(private readonly outlet: CommandOutlet) {}

  /** Forgets all commands. A reset waits for no credit, since a lost answer may have held it. */
  reset(then: () => void): void {
    this.clear();
    this.credits = 1;
    this.run(RESET, then);
  }

  clear(): void {
    [this.waiting, this.sent, this.credits] = [[], undefined, 0];
  }

  /** For a command that may fail. */
  ask(command: Command, answered?: (answer: Answer) => void): void {
    this.waiting.push({ command, answered });
    this.sendNext();
  }

  /** For a command that a controller may lack. There is then no result. */
  attempt(command: Command, then: (result?: Uint8Array) => void): void {
    this.ask(command, ({ status, result }) => then(status === STATUS.success ? result : undefined));
  }

  /** Goes on only if the command succeeds. */
  run(command: Command, then?: (result: Uint8Array) => void): void {
    this.ask(command, ({ status, result }) =>
      status === STATUS.success ? then?.(result) : this.outlet.refused(command, status),
    );
  }

  runAll([first, ...rest]: readonly Command[], then: () => void): void {
    if (first) this.run(first, () => this.runAll(rest, then));
    else then();
  }

  isAwaited({ opcode }: Answer): boolean {
    return !!this.sent && OPCODES[this.sent.command.name] === opcode;
  }

  receive(answer: Answer): void {
    const { sent } = this;
    this.credits = answer.credits;
    if (sent && this.isAwaited(answer)) {
      this.sent = undefined;
      sent.answered?.(answer);
    }
    this.sendNext();
  }

  private sendNext(): void {
    if (this.sent || this.credits === 0) return;
    this.sent = this.waiting.shift();
    if (this.sent) this.outlet.write(encodeCommand(this.sent.command));
  }
}
