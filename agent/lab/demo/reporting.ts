import { EventLog } from '../../daemon/event-log.js';
import { VERSION } from '../../daemon/version.js';
import { startReporting } from '../../fleet/reporter.js';
import type { Reporter } from '../../fleet/reporter.js';
import type { Reporting } from '../../fleet/reports.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { MEMBERS, UPLINKS } from './convoy.js';

export const NETWORK = 'demo';
/** Far more often than by default, so that a visitor need not wait. */
const REPORT_EVERY_MS = 1000;
const RELAY = { intervalMs: REPORT_EVERY_MS, airtimeShare: 0.5 };

/** Starts the reporting that a real agent has. Only the uplinks are told of the broker. */
export async function report(node: MeshNode, brokerUrl: string): Promise<Reporter> {
  const { id, clock } = node;
  const name = MEMBERS.find((member) => member.id === id)?.name;
  const [events, startedAtMs] = [new EventLog(id), clock.nowMs()];
  node.onEvent((event) => events.add(event));
  let reporter: Reporter | undefined = undefined;
  const source: Reporting = {
    onEvent: (listener) => events.on(listener),
    status: () => ({
      ...{ format: 1, name, network: NETWORK, version: VERSION, profile: 'auto' },
      time: new Date().toISOString(),
      uptimeMs: Math.round(clock.nowMs() - startedAtMs),
      ...node.status(),
      warnings: [],
      mqtt: reporter?.mqtt,
      relay: reporter?.relay,
    }),
  };
  const broker = { access: () => ({ url: brokerUrl }), stateIntervalMs: REPORT_EVERY_MS };
  reporter = await startReporting(node, source, {
    network: NETWORK,
    broker: UPLINKS.includes(id) ? broker : undefined,
    relay: RELAY,
  });
  return reporter;
}
