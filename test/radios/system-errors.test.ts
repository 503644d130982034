import { PassThrough } from 'node:stream';
import { afterEach, expect, it, vi } from 'vitest';
import { ReopeningPort } from '../../radios/serial/reopening-port.js';
import { inspectInterface } from '../../radios/wifi/interface.js';
import { WifiRadio } from '../../radios/wifi/wifi-radio.js';

vi.mock('../../radios/wifi/interface.js', async (original) => ({
  ...(await original()),
  inspectInterface: vi.fn(() => ({ linkLocal: 'fe80::1', index: 1, mtuBytes: 1500 })),
}));
vi.mock('../../radios/wifi/sockets.js', () => ({ openSockets: () => ({ close() {} }) }));
vi.mock('../../radios/wifi/station-shell.js', () => ({
  stationShell: () => ({ open() {}, close() {} }),
}));
afterEach(() => vi.useRealTimers());

it('opens a port again after it has failed to close', async () => {
  const close = () => Promise.reject(new Error('EIO'));
  const port = new ReopeningPort('port', 9600, async () => ({ stream: new PassThrough(), close }));
  const opened = vi.fn();
  port.open({ opened, data() {}, closed() {} });
  await vi.waitFor(() => expect(opened).toHaveBeenCalledTimes(1));
  port.reopen();
  await vi.waitFor(() => expect(opened).toHaveBeenCalledTimes(2));
  await port.close();
});

it('ends the fault of a Wi-Fi interface that could once not be inspected', async () => {
  vi.useFakeTimers();
  const radio = await WifiRadio.open({ name: 'wifi', interface: 'wlan0', port: 4000 });
  const problems = [];
  radio.listen({ fault: (problem) => problems.push(problem) });
  vi.mocked(inspectInterface).mockImplementationOnce(() => {
    throw new Error('too many open files');
  });
  await vi.advanceTimersByTimeAsync(11_000);
  expect(problems.slice(-2)).toEqual(['too many open files', undefined]);
  await radio.close();
});
