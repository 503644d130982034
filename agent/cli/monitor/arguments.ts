// The options of `forehop monitor` and `forehop demo`.
import { InvalidArgumentError, Option } from 'commander';
import { parseEndpoint } from '../../daemon/input/addresses.js';
import { NETWORK_EXPECTED, NETWORK_PATTERN } from '../../daemon/input/values.js';
import type { Address } from '../../fleet/monitor/server.js';
import type { BrokerFlags } from '../broker-options.js';
import type { JsonOption } from '../output.js';

export const USUAL_ADDRESS: Address = { host: '127.0.0.1', port: 8484 };
export const TOKEN_VARIABLE = 'FOREHOP_MONITOR_TOKEN';

export interface PageFlags {
  readonly listen?: Address;
  readonly token?: string;
  readonly tokenFile?: string;
}

export interface MonitorFlags extends PageFlags, BrokerFlags {
  readonly dataDir?: string;
  readonly keepDays: number;
  readonly maxSizeMb: number;
  readonly map?: string;
  readonly mapAttribution?: string;
}

export interface DemoFlags extends PageFlags, JsonOption {
  readonly duration?: number;
}

export function pageOptions(): Option[] {
  const { host, port } = USUAL_ADDRESS;
  return [
    new Option(
      '--listen <address>',
      `a port, or host:port; beyond loopback it needs a token (default: ${host}:${port})`,
    ).argParser(listenAddress),
    new Option('--token-file <file>', 'holds a token that every visitor must show (default: none)'),
    new Option('--token <token>', 'the same, but other users can see it (default: none)').env(
      TOKEN_VARIABLE,
    ),
  ];
}

export function networkName(text: string): string {
  if (NETWORK_PATTERN.test(text)) return text;
  throw new InvalidArgumentError(`It must be ${NETWORK_EXPECTED}.`);
}

function listenAddress(text: string): Address {
  // Port 0 asks for any free one, which makes no sense for other endpoints.
  const withPort = text.replace(/(?<=^|:)0$/, '1');
  const endpoint = parseEndpoint(withPort, USUAL_ADDRESS.host);
  if (endpoint) return withPort === text ? endpoint : { ...endpoint, port: 0 };
  throw new InvalidArgumentError('It must be a port or host:port, such as 8484 or 0.0.0.0:8484.');
}
