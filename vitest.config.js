import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const MOCKING = 'test/radios/system-errors.test.ts';
/** These system tests spend their time waiting for timers, so that they can share the processor. */
const WAITING = [
  'aiming',
  'fleet',
  'guides',
  'internet',
  'old-programs',
  'orders',
  'profiles',
  'testbed*',
].map((name) => `test/system/${name}.test.ts`);
const SYSTEM_TIMEOUTS = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/system/**', 'test/arm/**', 'test/vm/**', MOCKING],
          // Simulations run much faster once compiled, so files share their modules.
          isolate: false,
          // They also make much short-lived garbage, and are so varied that they are compiled again and again.
          execArgv: [
            '--min-semi-space-size=32',
            '--max-semi-space-size=64',
            '--max-inlined-bytecode-size-cumulative=250',
            // Every core is busy, so helper threads would only keep the collector waiting.
            '--single-threaded-gc',
          ],
          // Each of the many commands that the tests start would first read these certificates.
          env: { NODE_EXTRA_CA_CERTS: '' },
          // Some files mostly wait, for a process or for real time.
          maxWorkers: availableParallelism() + 1,
          testTimeout: 60_000,
        },
      },
      { test: { name: 'unit-mocking', include: [MOCKING], sequence: { groupOrder: 1 } } },
      {
        test: {
          name: 'system',
          include: ['test/system/**/*.test.ts'],
          exclude: WAITING,
          // Each file runs a whole mesh of processes.
          fileParallelism: false,
          ...SYSTEM_TIMEOUTS,
        },
      },
      {
        test: {
          name: 'system-waiting',
          include: WAITING,
          maxWorkers: 3,
          sequence: { groupOrder: 2 },
          ...SYSTEM_TIMEOUTS,
        },
      },
      {
        test: {
          name: 'vm',
          include: ['test/vm/**/*.test.ts'],
          // Each file boots a guest, and the first may have to build it.
          fileParallelism: false,
          testTimeout: 900_000,
          hookTimeout: 1_800_000,
        },
      },
      {
        test: {
          name: 'arm',
          include: ['test/arm/**/*.test.ts'],
          testTimeout: 600_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
});
