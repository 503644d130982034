import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { afterBurst, afterOutput, nowMs, runTurn } from '../../radios/turn.js';

function putOff(done) {
  afterOutput(() => {
    done.push('rest');
    afterBurst(() => done.push('more output'));
  });
  afterOutput(() => done.push('last'));
  afterBurst(() => done.push('output'));
  done.push('input');
}
const IN_ORDER = ['input', 'output', 'rest', 'more output', 'last'];

it('a turn sends before it does the rest, and time stands still meanwhile', () => {
  const [done, times] = [[], new Set()];
  runTurn(() => {
    putOff(done);
    for (const startMs = performance.now(); performance.now() - startMs < 1;) times.add(nowMs());
  });
  expect([done, times.size, nowMs() > Math.max(...times)]).toEqual([IN_ORDER, 1, true]);
});

it('work that is put off outside a turn keeps the same order', async () => {
  const done = [];
  putOff(done);
  await nextTurn();
  expect(done).toEqual(IN_ORDER);
});

it('a turn that throws is reported as any uncaught error is', async () => {
  const others = process.listeners('uncaughtException');
  process.removeAllListeners('uncaughtException');
  try {
    const thrown = once(process, 'uncaughtException');
    runTurn(() => JSON.parse(''));
    expect((await thrown)[0]).toBeInstanceOf(SyntaxError);
  } finally {
    for (const listener of others) process.on('uncaughtException', listener);
  }
});
