import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { forgeries } from '../fuzz/support/forgeries.js';
import { Mutator } from '../fuzz/support/mutator.js';
import { eventually } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const FLOOD = fileURLToPath(new URL('support/flood.js', import.meta.url));
const [MESH_PORT, STREAM_PORT] = [6474, 5004];
const [FRAMES_PER_SECOND, FLOOD_S] = [3000, 3];

it("a reserved stream loses nothing while a stranger floods its relay's interface", async () => {
  const lab = new Lab();
  onTestFinished(() => lab.close());
  await lab.channel('1-2-3 2-9');
  const [source, relay, sink, stranger] = [1, 2, 3, 9].map((id) => lab.hosts.get(id));
  // Far more than the stream needs, so that the burst after a pause of its sender is not policed.
  const reserve = [{ protocol: 'udp', port: STREAM_PORT, rateKbps: 2000 }];
  await Promise.all([
    source.startAgent({ ip: { reserve } }),
    relay.startAgent(),
    sink.startAgent(),
  ]);
  await relay.linked(2);

  const mutator = new Mutator(1);
  const kinds = Object.values(forgeries(mutator, 2, [1, 3]));
  const frames = Array.from({ length: 3000 }, () =>
    Buffer.from(mutator.pick(kinds)()).toString('hex'),
  );
  const [address] = /fe80:[\da-f:]+/.exec(await relay.ip('-6 address show dev wlan0'));
  const aim = [lab.write('frames', frames.join('\n')), `${address}%wlan0`, MESH_PORT];

  const receiver = await sink.traffic('udp-receive', '10.77.0.3', STREAM_PORT);
  const sender = await source.traffic('udp-send', '10.77.0.3', STREAM_PORT, 50);
  await eventually(() => expect(receiver.output()).toContain('got 5.'));
  const flood = [process.execPath, FLOOD, ...aim, FRAMES_PER_SECOND, FLOOD_S].map(String);
  const flooded = Number(await lab.must(stranger.argv(...flood)));
  const { flows, counters } = await relay.ask('status');
  const { sent } = await sender.result();
  await eventually(() => expect(receiver.output()).toContain(`got ${sent - 1}.`));

  const received = (await receiver.result()).sort((a, b) => a - b);
  expect(received).toEqual(Array.from({ length: sent }, (_, number) => number));
  expect(flows).toContainEqual(expect.objectContaining({ source: 1, rateKbps: 2000 }));
  // The kernel drops what a slow machine has no time to read.
  const { forged, unverified, wrongKey, incompleteFrame } = counters.drops;
  expect(Math.min(forged, unverified, wrongKey, incompleteFrame)).toBeGreaterThan(flooded / 100);
});
