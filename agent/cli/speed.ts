import { Option } from 'commander';
import type { Command } from 'commander';
import type { Client } from '../daemon/control/client.js';
import { OperationError } from '../daemon/support/errors.js';
import { formatPath, formatRadios } from '../fleet/event-text.js';
import { percentOf } from '../protocol/support/numbers.js';
import { MAX_RATE_KBPS } from '../protocol/traffic/flow-request.js';
import type { SpeedResult } from '../protocol/traffic/speed-test.js';
import { MAX_SPEED_TEST_MS, MAX_SPEED_TIMEOUT_MS } from '../protocol/traffic/speed-tester.js';
import { idOf, nodeArgument } from './names.js';
import { agentCommand, askAgent, radioOption, timeoutOption, wholeNumber } from './options.js';
import type { AgentOptions } from './options.js';
import { print, printJson, table } from './output.js';

interface SpeedOptions extends AgentOptions {
  readonly radio?: string;
  readonly duration: number;
  readonly maxKbps?: number;
  readonly timeoutMs: number;
}

const ABOUT = {
  summary: 'measure throughput, loss and delay to a node',
  description:
    'Send to a node for a few seconds, as fast as the way there allows, and show what arrived and how long the round trip took. It takes the path that best effort would, and shares it with other traffic. The other node needs only a running agent of release 0.2.0 or later.',
  examples: ['sudo forehop speed 2', 'sudo forehop speed mast --radio /dev/ttyUSB0 --duration 20'],
  success: 'it was measured',
  failure: 'the node did not answer or stopped answering, or no agent answered',
  page: 'reference/field-tools.md',
};

export function addSpeed(program: Command): void {
  agentCommand(program, 'speed', ABOUT)
    .addArgument(nodeArgument())
    .addOption(
      radioOption(
        'test only the direct link on this radio, without resending (default: the path of a flow)',
      ),
    )
    .option('--duration <seconds>', 'how long to send', wholeNumber(1, MAX_SPEED_TEST_MS / 1000), 5)
    .addOption(
      new Option('--max-kbps <rate>', 'send no faster than this (default: no limit)').argParser(
        wholeNumber(1, MAX_RATE_KBPS),
      ),
    )
    .addOption(
      timeoutOption(
        'how long to wait for the first answer, and for the last',
        MAX_SPEED_TIMEOUT_MS,
      ),
    )
    .action((node: number | string, options: SpeedOptions) =>
      askAgent(options, async (client) =>
        measure(client, await idOf(client, node, options.timeoutMs), options),
      ),
    );
}

async function measure(client: Client, to: number, options: SpeedOptions): Promise<void> {
  const { radio, duration, maxKbps, timeoutMs, json } = options;
  const result = await client.speed({ to, radio, durationMs: 1000 * duration, maxKbps, timeoutMs });
  if (!result)
    throw new OperationError(
      `no answer from node ${to} within ${timeoutMs} ms; if "forehop ping ${to}" gets one, that node runs release 0.1.0, which cannot be tested`,
    );
  if (result.isCutShort) process.exitCode = 1;
  if (json) return printJson({ node: to, ...result });
  print(...table(rowsOf(result)));
  if (result.isCutShort)
    print(
      `warning: node ${to} stopped answering, so some packets that count as lost may have arrived`,
    );
  else if (result.received < 2)
    print('warning: too few packets arrived to give a rate; try a longer --duration');
}

function rowsOf(result: SpeedResult): string[][] {
  const { throughputKbps, sent, received, packetBytes, idleRttMs, loadedRttMs, path, radios } =
    result;
  const rate =
    throughputKbps < 1000
      ? `${throughputKbps} kbit/s`
      : `${(throughputKbps / 1000).toFixed(2)} Mbit/s`;
  const lost = sent - received;
  return [
    ['path', path.length > 0 ? `${formatPath(path)} over ${formatRadios(path, radios)}` : 'lost'],
    ['throughput', rate],
    [
      'loss',
      `${percentOf(lost / (sent || 1))}% (${lost} of ${sent} packets of ${packetBytes} bytes)`,
    ],
    ['round trip', `${idleRttMs} ms idle${loadedRttMs ? `, ${loadedRttMs} ms under load` : ''}`],
  ];
}
