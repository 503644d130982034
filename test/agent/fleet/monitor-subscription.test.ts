import { once } from 'node:events';
import { createServer } from 'node:net';
import { Aedes } from 'aedes';
import { expect, onTestFinished, test } from 'vitest';
import { Fleet } from '../../../agent/fleet/monitor/fleet.js';
import { Subscription } from '../../../agent/fleet/monitor/subscription.js';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { VirtualClock } from '../../../sim-hal/virtual-clock.js';
import { eventually } from '../../support/processes.js';

test('a refused subscription is told once, and asked for again', async () => {
  let asked = 0;
  const broker = await Aedes.createBroker({
    // Each attempt asks for three topics, and the third attempt succeeds.
    authorizeSubscribe: (_, topic, done) => done(null, ++asked > 6 ? topic : null),
  });
  const server = createServer(broker.handle).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const [clock, told] = [new VirtualClock(), []];
  const fleet = new Fleet(clock, 'default', 'broker');
  const subscription = new Subscription(fleet, {
    access: () => ({ url: `mqtt://127.0.0.1:${server.address().port}` }),
    clock,
    random: new SeededRandom(1),
    tell: (problem) => told.push(problem),
  });
  onTestFinished(() => (subscription.close(), server.close(), broker.close()));

  await eventually(() => (clock.run(30_000), expect(fleet.broker.state).toBe('connected')));
  expect(told).toEqual([
    expect.stringContaining('let this user read forehop/default/#'),
    undefined,
  ]);
});
