import { closeSync, constants, existsSync, openSync, readSync, writeSync } from 'node:fs';
import { afterAll, describe, expect, it } from 'vitest';
import { Folder } from '../../../agent/lab/testbed/folder.js';
import { RealTime } from '../../../agent/lab/testbed/real-time.js';
import { Pty } from '../../../radios/pty/pty.js';
import { VirtualClock } from '../../../sim-hal/virtual-clock.js';
import { eventually, Workspace } from '../../support/processes.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

describe('real time', () => {
  /** `lateMs` says how late each wake-up is. */
  function follow(durationMs, lateMs) {
    const [world, wall, warnings] = [new VirtualClock(), new VirtualClock(), []];
    const real = {
      nowMs: () => wall.nowMs(),
      after: (ms, wake) => wall.after(ms + lateMs(), wake),
    };
    const time = new RealTime(world, real, (text) => warnings.push(text));
    time.run(
      () => false,
      () => {},
    );
    wall.run(durationMs);
    return { worldMs: world.nowMs(), slippedMs: time.slippedMs, warnings };
  }

  it('keeps in step through short delays', () => {
    expect(follow(20_000, () => 9)).toEqual({ worldMs: 20_000, slippedMs: 0, warnings: [] });
  });

  it('does not race to catch up after a pause', () => {
    const delays = [999];
    expect(follow(2000, () => delays.pop() ?? 0)).toMatchObject({ worldMs: 1020, slippedMs: 980 });
  });

  it('warns now and then while it cannot keep up', () => {
    const { warnings } = follow(40_000, () => 39);
    expect(warnings).toEqual(Array(2).fill(expect.stringContaining('runs at 50% of its speed')));
  });
});

describe('a pty', () => {
  it('carries every byte unchanged, each time that its other end is opened', async () => {
    const everyByte = Buffer.from(Array.from({ length: 256 }, (_, at) => at));
    const [pty, news, received] = [Pty.create(), [], []];
    pty.open({
      opened: () => news.push('opened'),
      data: (bytes) => received.push(...bytes),
      closed: () => news.push('closed'),
    });
    for (let round = 0; round < 3; round++) {
      expect(pty.write(Buffer.from('unheard'))).toBe(false);
      const fd = openSync(pty.path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
      writeSync(fd, everyByte);
      await eventually(() => expect(received).toEqual([...everyByte]));
      expect(pty.write(everyByte)).toBe(true);
      const [buffer, read] = [Buffer.alloc(1024), []];
      await eventually(() => {
        read.push(...buffer.subarray(0, readSync(fd, buffer)));
        expect(read).toEqual([...everyByte]);
      });
      closeSync(fd);
      await eventually(() => expect(news).toEqual(['opened', 'closed']));
      // Nothing was echoed.
      expect(received).toHaveLength(256);
      news.length = received.length = 0;
    }
    pty.close();
  });
});

describe("a testbed's folder", () => {
  it('goes away with all that was made in it', () => {
    const folder = new Folder(workspace.path('made'));
    folder.write('a.yaml', 'text');
    folder.link('port', workspace.path('nowhere'));
    folder.close();
    expect(existsSync(folder.path)).toBe(false);
  });

  it('keeps a file that the user has changed', () => {
    const folder = new Folder(workspace.path('changed'));
    const file = folder.write('a.yaml', 'text');
    workspace.write('changed/a.yaml', 'my text');
    folder.close();
    expect(existsSync(file)).toBe(true);
  });
});
