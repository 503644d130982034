import type { Command } from 'commander';
import { brokerOptions } from './broker-options.js';
import { explainedCommand } from './help.js';
import { filePath, wholeNumber } from './options.js';
import { networkName, pageOptions } from './monitor/arguments.js';
import type { MonitorFlags } from './monitor/arguments.js';

const ABOUT = {
  summary: 'serve a live page, history and metrics of a fleet',
  description:
    'Serve a live page and Prometheus metrics of the fleet that reports to an MQTT broker. With --data-dir it also records the fleet, so that any past moment can be replayed. It publishes nothing, and keeps trying while the broker is away.',
  examples: [
    'forehop monitor --broker mqtt://127.0.0.1:1883',
    'forehop monitor --broker mqtt://127.0.0.1:1883 --data-dir history --map area.pmtiles',
  ],
  success: 'it stopped when asked to',
  failure: 'it could not listen, or another monitor has the history',
  page: 'reference/monitor.md',
};

export function addMonitor(program: Command): void {
  const command = explainedCommand(program, 'monitor', ABOUT)
    .requiredOption(
      '--broker <url>',
      'such as mqtt://127.0.0.1:1883; also mqtts, ws and wss (required)',
    )
    .option('--network <name>', 'the network to follow', networkName, 'default')
    .option(
      '--data-dir <folder>',
      'keep the history here (default: a short one, in memory)',
      filePath,
    )
    .option(
      '--keep-days <days>',
      'the greatest age of the history in --data-dir',
      wholeNumber(1, 3650),
      30,
    )
    .option('--max-size-mb <megabytes>', 'its greatest size', wholeNumber(16, 1_000_000), 2000)
    .option(
      '--map <map>',
      'a PMTiles or MBTiles file, or a tile URL with {z}, {x} and {y} (default: a grid)',
      filePath,
    )
    .option('--map-attribution <text>', "the credit shown on the map (default: the file's own)")
    .action(async (flags: MonitorFlags) => {
      // Loaded only now, so that an agent on a small board does not carry a web server.
      const { watch } = await import('./monitor/watch.js');
      await watch(flags);
    });
  for (const option of [...pageOptions(), ...brokerOptions()]) command.addOption(option);
}
