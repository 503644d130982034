import { once } from 'node:events';
import { expect, it } from 'vitest';
import { Exit, SESSION_IDLE_MS } from '../../../agent/daemon/ports/exit.js';
import { meshOf } from '../../support/mesh.js';
import { eventually, loopbackSocket } from '../../support/processes.js';

it("keeps a sender's socket while the service replies, and closes it once both are silent", async () => {
  const [{ sim }, service] = [meshOf('1-2'), await loopbackSocket()];
  const exit = new Exit(sim.node(2));
  exit.expose([{ port: 7, to: String(service.address().port) }]);
  exit.deliver(
    { from: 1 },
    { type: 'udp', port: 7, session: 1, reply: false, payload: Buffer.from('?') },
  );
  const [, { port }] = await once(service, 'message');
  for (const sent of [1, 2, 3]) {
    sim.run(0.9 * SESSION_IDLE_MS);
    service.send('news', port, '127.0.0.1');
    await eventually(() => expect(sim.node(2).status().counters.packets.sent).toBe(sent));
  }
  sim.run(SESSION_IDLE_MS);
  await eventually(async () => (await loopbackSocket(port)).close());
  service.close();
});
