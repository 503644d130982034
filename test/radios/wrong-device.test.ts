import { describe, expect, it } from 'vitest';
import { RadioExamination } from '../../agent/daemon/doctor/radio.js';
import { serial } from '../../agent/daemon/drivers/serial.js';
import { sik } from '../../agent/daemon/drivers/sik.js';
import { SeededRandom } from '../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';

/** What the doctor finds after 6 s on a port that brings a line of text at each of these times. */
function examine(type, driver, timesMs) {
  const clock = new VirtualClock();
  const port = {
    name: 'port',
    bitrateBps: 46_080,
    open(listener) {
      this.reopen = () => clock.after(0, () => listener.opened());
      this.reopen();
      for (const atMs of timesMs)
        clock.after(atMs, () => listener.data(Buffer.from('$GPGGA,,,,,,0,,,,,,,,*66\r\n')));
    },
    write: () => true,
  };
  const wiring = { name: type, port, clock, random: new SeededRandom(1) };
  const examination = new RadioExamination(type, driver.create({ type, path: 'port' }, wiring));
  clock.run(6000);
  return examination.finding();
}

describe.each([
  ['serial', serial],
  ['sik', sik],
])('the doctor, at a %s radio', (type, driver) => {
  it('fails a port that has a GNSS receiver on it', () => {
    expect(examine(type, driver, [500, 1500, 2500, 3500]).problem).toMatch(/only noise/);
  });

  it('forgives a boot log, and then suspects the port as well as the antenna', () => {
    const { problem, advice } = examine(type, driver, [100, 200, 900]);
    expect([problem, advice]).toEqual([undefined, expect.stringMatching(/the path, the baud/)]);
  });
});
