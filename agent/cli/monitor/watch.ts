import { setFlagsFromString } from 'node:v8';
import { systemClock, systemRandom } from '../../../radios/system.js';
import { readBrokerAccess } from '../../daemon/config/broker.js';
import { guardedLog, standardErrorLog } from '../../daemon/support/log.js';
import { Resources } from '../../daemon/support/resources.js';
import { VERSION } from '../../daemon/version.js';
import { DAY_MS } from '../../fleet/monitor/history/retention.js';
import { Monitor } from '../../fleet/monitor/monitor.js';
import { HistoryFile } from '../../storage/history-file.js';
import { openBasemap } from '../../storage/map-source.js';
import { brokerSettings, flagFor } from '../broker-options.js';
import { print } from '../output.js';
import { firstSignal } from '../signals.js';
import { USUAL_ADDRESS } from './arguments.js';
import type { MonitorFlags } from './arguments.js';
import { invitation, serve, tokenOf } from './serve.js';

export async function watch(flags: MonitorFlags): Promise<void> {
  const resources = new Resources();
  try {
    await watchWith(resources, flags);
  } finally {
    await resources.close();
  }
}

async function watchWith(resources: Resources, flags: MonitorFlags): Promise<void> {
  const { network, listen = USUAL_ADDRESS, map, mapAttribution, dataDir } = flags;
  const [settings, token] = [brokerSettings(flags), tokenOf(flags)];
  // Every report soon replaces another, and V8 would let that garbage reach three times the rest.
  setFlagsFromString('--heap-growing-percent=100');
  const brokerAddress = new URL(settings.url).host;
  const log = guardedLog(standardErrorLog, () => 'info', systemClock);
  const limits = { keepMs: flags.keepDays * DAY_MS, maxBytes: flags.maxSizeMb * 1e6 };
  const monitor = new Monitor({
    basemap: map === undefined ? undefined : resources.keep(await openBasemap(map, mapAttribution)),
    storage: dataDir === undefined ? undefined : new HistoryFile(dataDir, network, limits),
    network,
    brokerAddress,
    token,
    version: VERSION,
    clock: systemClock,
    random: systemRandom,
    access: () => readBrokerAccess(settings),
    spell: flagFor,
    warn: (text) => log('warn', text),
    tell: (problem) =>
      problem
        ? log('warn', `MQTT broker ${brokerAddress}: ${problem}`)
        : log('info', `following network ${network} at MQTT broker ${brokerAddress}`),
  });
  resources.keep(monitor);
  const stopRequested = firstSignal();
  print(`The monitor is at ${invitation(await serve(monitor, listen), token)}`);
  await stopRequested;
}
