import { describe, expect, it } from 'vitest';
import { Connection } from '../../../agent/fleet/connection.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../../sim-hal/virtual-clock.js';

describe('a connection that cannot be made', () => {
  it('is tried ever more seldom, up to a minute apart, until it is closed', () => {
    const [clock, attemptsMs, told] = [new VirtualClock(), [], []];
    const connection = new Connection({
      clientId: 'test',
      clock,
      random: new SeededRandom(1),
      tell: (problem) => told.push(problem),
      access() {
        attemptsMs.push(clock.nowMs());
        throw new Error('no such file');
      },
    });
    clock.run(24 * 3_600_000);
    attemptsMs.slice(1).forEach((atMs, failures) => {
      const longestMs = Math.min(60_000, 1000 * 2 ** failures);
      expect(atMs - attemptsMs[failures]).toSatisfy((ms) => ms >= longestMs / 2 && ms <= longestMs);
    });
    expect([told, connection.problem]).toEqual([['no such file'], 'no such file']);
    const attempts = attemptsMs.length;
    expect(attempts).toBeGreaterThan(24 * 60);
    connection.close();
    clock.run(3_600_000);
    expect(attemptsMs).toHaveLength(attempts);
  });
});
