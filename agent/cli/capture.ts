import { closeSync, openSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { PcapngWriter } from '../../codecs/pcapng.js';
import { errorCode } from '../../radios/device.js';
import type { Client } from '../daemon/control/client.js';
import { writeError } from '../daemon/support/durable-file.js';
import { InputError } from '../daemon/support/errors.js';
import { VERSION } from '../daemon/version.js';
import { manualPath } from './manual.js';
import { agentCommand, askAgent, filePath, radioOption, wholeNumber } from './options.js';
import type { AgentOptions } from './options.js';
import { printError, printJson } from './output.js';
import { firstSignal } from './signals.js';

/** A reader of standard output that lags by this much misses frames. */
const MAX_BACKLOG_BYTES = 8 << 20;
const AGENT_STOPPED = 'The agent has stopped. ';

interface CaptureOptions extends AgentOptions {
  readonly out: string;
  readonly radio?: string;
  readonly duration?: number;
  readonly count?: number;
  readonly maxSizeMb: number;
}

interface Sink {
  readonly isFull: boolean;
  write(bytes: Uint8Array): void;
  close(): void;
}

const ABOUT = {
  summary: 'write decrypted frames to a file for Wireshark',
  description:
    "Write the frames that this node sends and receives to a pcapng file, decrypted, until Ctrl-C or a limit. The file holds users' traffic in the clear, so only its owner can read it. It holds no key.",
  examples: [
    'sudo forehop capture --out repair.pcapng --duration 30',
    'sudo forehop capture --out - | wireshark -k -i -',
  ],
  success: 'the capture ended as asked',
  failure: 'the file could not be written, or no agent answered, or it stopped',
  page: 'reference/field-tools.md',
};

export function addCapture(program: Command): void {
  agentCommand(program, 'capture', ABOUT)
    .option('-o, --out <file>', 'a new file, or - for standard output', filePath, 'forehop.pcapng')
    .addOption(radioOption('only the frames of this radio (default: all)'))
    .option(
      '--duration <seconds>',
      'stop after this time (default: no limit)',
      wholeNumber(1, 1_000_000),
    )
    .option(
      '--count <frames>',
      'stop after so many frames (default: no limit)',
      wholeNumber(1, 1e9),
    )
    .option('--max-size-mb <megabytes>', 'stop at this size', wholeNumber(1, 1_000_000), 100)
    .action((options: CaptureOptions) => askAgent(options, (client) => capture(client, options)));
}

async function capture(client: Client, options: CaptureOptions): Promise<void> {
  const { out, radio, duration, count = Infinity, maxSizeMb, json } = options;
  if (out === '-' && (json || process.stdout.isTTY))
    throw new InputError(
      '"--out -" needs a pipe to itself; add one, without --json, or name a file',
    );
  const frames = await client.capture(radio);
  const [writer, sink] = [new PcapngWriter(), out === '-' ? standardOutput() : newFile(out)];
  const tally = { frames: 0, missed: 0, bytes: 0 };
  let ending = AGENT_STOPPED;
  const stop = (why = ''): void => {
    ending = why;
    client.close();
  };
  if (duration) setTimeout(stop, 1000 * duration).unref();
  void firstSignal().then(() => stop());
  printError(`Capturing${out === '-' ? '' : ` to ${out}`}. Ctrl-C ends it.`);
  try {
    sink.write(writer.header(`Forehop ${VERSION}`));
    for await (const { frame, missed } of frames) {
      tally.missed += missed + Number(sink.isFull);
      if (sink.isFull) continue;
      const bytes = writer.frame(frame);
      sink.write(bytes);
      tally.bytes += bytes.length;
      if (++tally.frames < count && tally.bytes < 1e6 * maxSizeMb) continue;
      stop(tally.frames < count ? 'The capture has reached --max-size-mb. ' : '');
      break;
    }
  } catch (error) {
    throw writeError(out, error);
  } finally {
    sink.close();
  }
  if (ending === AGENT_STOPPED) process.exitCode = 1;
  if (json) return printJson({ file: out, ...tally, dissector: manualPath('forehop.lua') });
  const missed = tally.missed ? `, and missed ${tally.missed} that came too fast` : '';
  printError(`${ending}Wrote ${tally.frames} frame${tally.frames === 1 ? '' : 's'}${missed}.`);
  if (out !== '-')
    printError(`Read it with: tshark -X lua_script:${manualPath('forehop.lua')} -r ${out}`);
}

function newFile(path: string): Sink {
  let fd: number;
  try {
    fd = openSync(path, 'wx', 0o600);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw writeError(path, error);
    throw new InputError(`${path} exists already; remove it, or name another file with --out`);
  }
  return { isFull: false, write: (bytes) => writeFileSync(fd, bytes), close: () => closeSync(fd) };
}

function standardOutput(): Sink {
  return {
    get isFull() {
      return process.stdout.writableLength > MAX_BACKLOG_BYTES;
    },
    write: (bytes) => void process.stdout.write(bytes),
    close: () => undefined,
  };
}
