import { setTimeout as wait } from 'node:timers/promises';
import { it } from 'vitest';
import { openRadio } from '../../agent/daemon/drivers/radios.js';
import { CONFORMANCE } from '../../agent/lab/conformance/suite.js';
import { freePort } from '../support/processes.js';

it.concurrent.each(CONFORMANCE.filter(({ needs }) => needs.length === 0))(
  'udp $name',
  async ({ run }) => {
    const [a, b] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
    const radios = [
      await openRadio({ type: 'udp', listen: a, peers: [b] }),
      await openRadio({ type: 'udp', listen: b, peers: [a] }),
    ];
    await run({ radios, wait });
  },
);
