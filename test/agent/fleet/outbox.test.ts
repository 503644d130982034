import { beforeEach, describe, expect, it } from 'vitest';
import { Outbox, OUTBOX_LIMITS } from '../../../agent/fleet/outbox.js';
import { VirtualClock } from '../../../sim-hal/virtual-clock.js';

describe('the outbox', () => {
  let clock, outbox;
  beforeEach(() => (outbox = new Outbox((clock = new VirtualClock()))));

  function takeAll() {
    const letters = [];
    for (let letter; (letter = outbox.take());) letters.push(letter);
    return letters;
  }
  const bodies = () => takeAll().map(({ payload }) => JSON.parse(payload));
  const labels = () =>
    takeAll().map(
      ({ node, kind, payload }) => `${node} ${kind === 'availability' ? payload : kind}`,
    );

  it('keeps only the latest state, and tells its age as it leaves', () => {
    outbox.state({ id: 1, name: 'old' });
    outbox.state({ id: 1, name: 'new', sampleAgeMs: 250 });
    clock.run(4000);
    expect(bodies()).toEqual([{ id: 1, name: 'new', sampleAgeMs: 4250 }]);
    clock.run(1000);
    outbox.rewind([]);
    expect(bodies()).toEqual([{ id: 1, name: 'new', sampleAgeMs: 5250 }]);
  });

  it.each([
    ['count', ''],
    ['size', 'é'.repeat(5000)],
  ])('keeps the newest events within their %s, and counts the rest', (_, problem) => {
    for (let seq = 1; seq <= 5000; seq++) outbox.event({ node: 1, seq, problem });
    const kept = bodies();
    expect(kept.length).toBe(problem ? 104 : OUTBOX_LIMITS.events);
    expect([kept[0].seq, kept.at(-1).seq]).toEqual([outbox.dropped.event + 1, 5000]);
  });

  it.each([
    ['count', 9000, ''],
    ['size', 200, 'x'.repeat(100_000)],
  ])('drops the longest silent nodes past their %s', (_, nodes, name) => {
    for (let id = 1; id <= nodes; id++) outbox.state({ id, name });
    const kept = bodies();
    expect(kept.length).toBe(name ? 167 : OUTBOX_LIMITS.nodes);
    expect([kept[0].id, kept.at(-1).id]).toEqual([outbox.dropped.state + 1, nodes]);
  });

  it('drops one huge message, and not the others for its sake', () => {
    const name = 'x'.repeat(OUTBOX_LIMITS.messageBytes);
    for (const huge of [{}, { name }]) {
      outbox.state({ id: 1, ...huge });
      outbox.event({ node: 1, ...huge });
      outbox.response(1, huge);
    }
    expect(labels()).toEqual(['1 response', '1 event', '1 state']);
    expect(outbox.dropped).toEqual({ state: 1, event: 1, response: 1 });
  });

  it('sends unacknowledged events again, in order', () => {
    for (const seq of [1, 2, 3, 4]) outbox.event({ node: 1, seq });
    const [, ...unacknowledged] = [outbox.take(), outbox.take(), outbox.take()];
    outbox.rewind(unacknowledged);
    expect(bodies().map(({ seq }) => seq)).toEqual([2, 3, 4]);
  });

  it('lets no state follow "offline", and no backlog of events hold up the states', () => {
    for (const seq of [1, 2, 3]) outbox.event({ node: 3, seq });
    for (const id of [1, 2]) outbox.state({ id });
    outbox.availability(1, true);
    outbox.availability(2, false);
    expect(labels().join()).toBe('1 online,2 state,2 offline,3 event,1 state,3 event,3 event');
  });

  it('does not bring back a node that was forgotten, or has been silent for a day', () => {
    outbox.availability(1, false);
    clock.run(OUTBOX_LIMITS.silenceMs - 1);
    for (const node of [2, 3]) outbox.availability(node, true);
    outbox.forget(2);
    clock.run(1);
    outbox.rewind([]);
    expect(labels()).toEqual(['3 online']);
  });
});
