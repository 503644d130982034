import type { Clock } from '../../hal/clock.js';
import { Alarm } from '../protocol/support/alarm.js';
import type { Publisher } from './publisher.js';
import type { Reporting } from './reports.js';

const STATE_AFTER_EVENT_MS = 500;

/** Gives a publisher this node's events, and its state at intervals and soon after an event. */
export function publishOwnReports(
  publisher: Publisher,
  source: Reporting,
  clock: Clock,
  intervalMs: number,
): () => void {
  const sample = (): void => {
    // A new connection starts with a new sample, so one taken before it would be wasted.
    if (!publisher.isConnected) return;
    publisher.state({ ...source.status(), intervalMs });
    alarm.set(intervalMs);
  };
  const alarm = new Alarm(clock, sample);
  const stopSampling = publisher.changed.on(sample);
  const stopListening = source.onEvent((event) => {
    publisher.event(event);
    alarm.within(STATE_AFTER_EVENT_MS);
  });
  return () => {
    stopSampling();
    stopListening();
    alarm.clear();
  };
}
