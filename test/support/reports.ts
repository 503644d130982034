import { EventLog } from '../../agent/daemon/event-log.js';

/** What an agent would report of a simulated node. */
export function reportingOf(node) {
  const events = new EventLog(node.id);
  node.onEvent((event) => events.add(event));
  return {
    status: () => ({
      format: 1,
      network: 'default',
      version: '0.1.0',
      profile: 'auto',
      time: new Date().toISOString(),
      uptimeMs: Math.round(node.clock.nowMs()),
      ...node.status(),
      warnings: [],
    }),
    onEvent: (listener) => events.on(listener),
    log: events,
    raise: (event) => events.add(event),
  };
}
