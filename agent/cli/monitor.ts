import { Option } from 'commander';
import type { Command } from 'commander';
import { networkName, pageOptions } from './monitor/arguments.js';
import type { MonitorFlags } from './monitor/arguments.js';

export function addMonitor(program: Command): void {
  const command = program
    .command('monitor')
    .description('serve a live page and metrics of the fleet that reports to a broker')
    .requiredOption('--broker <url>', 'such as mqtt://127.0.0.1:1883; also mqtts, ws and wss')
    .option('--network <name>', 'the network to follow', networkName, 'default')
    .action(async (flags: MonitorFlags) => {
      // Loaded only now, so that an agent on a small board does not carry a web server.
      const { watch } = await import('./monitor/watch.js');
      await watch(flags);
    });
  for (const option of [...pageOptions(), ...brokerOptions()]) command.addOption(option);
}

function brokerOptions(): Option[] {
  return [
    new Option('--username <name>', 'at the broker'),
    new Option('--password-file <file>', 'holds the password at the broker'),
    new Option('--password-env <name>', 'an environment variable that holds it'),
    new Option('--ca-file <file>', "the authority that signed the broker's certificate"),
    new Option('--cert-file <file>', 'a client certificate'),
    new Option('--key-file <file>', 'its private key'),
    new Option('--protocol-version <version>', 'of MQTT (default: 3.1.1)').choices(['3.1.1', '5']),
  ];
}
