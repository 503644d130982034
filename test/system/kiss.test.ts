import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { eventually } from '../support/processes.js';
import { Lab } from './support/hosts.js';

const KISS_PORT = 8001;
// The pipes carry audio as fast as it is made, so there is no turn to wait for.
const QUICK = { bitrate: 9600, txDelayMs: 50, txTailMs: 20, fullDuplex: true };

let lab;
beforeEach(() => void (lab = new Lab()));
afterEach(() => lab.close());

/** Each modem plays its audio into a pipe that the other listens to. */
async function joinByAudio() {
  await lab.must(['mkfifo', '1.audio', '2.audio']);
  const device = (id) =>
    `pcm.out${id} { type file; slave.pcm null; file "${lab.path(`${id}.audio`)}"; format raw }\n`;
  lab.write('.asoundrc', device(1) + device(2));
}

/** In the host's namespace, since Dire Wolf listens on every address. */
function startModem(host, isOnTcp) {
  const { id } = host;
  const lines = [`ADEVICE stdin out${id}`, 'ARATE 48000', 'MODEM 9600', 'AGWPORT 0'];
  lab.write(`${id}.conf`, [...lines, `KISSPORT ${isOnTcp ? KISS_PORT : 0}`, ''].join('\n'));
  const command = `exec direwolf -c ${id}.conf -t 0 ${isOnTcp ? '' : '-p'} <>${3 - id}.audio`;
  return lab.start(host.argv('sh', '-c', command), { HOME: lab.folder });
}

async function pathOf(modem, isOnTcp) {
  const ready = isOnTcp ? /Ready to accept KISS TCP/ : /available on (\/dev\/pts\/\d+)/;
  await eventually(() => expect(modem.stdout).toMatch(ready));
  return isOnTcp ? `tcp://127.0.0.1:${KISS_PORT}` : ready.exec(modem.stdout)[1];
}

describe('two agents with Dire Wolf modems', () => {
  it.each([
    ['a pseudo-terminal', false],
    ['TCP', true],
  ])('exchange pings over %s', async (_, isOnTcp) => {
    await joinByAudio();
    const hosts = [await lab.host(1), await lab.host(2)];
    const modems = hosts.map((host) => startModem(host, isOnTcp));
    for (const [at, host] of hosts.entries()) {
      const path = await pathOf(modems[at], isOnTcp);
      const callsign = `N0CALL-${host.id}`;
      await host.startAgent({
        radios: [{ type: 'kiss', path, callsign, encrypt: false, ...QUICK }],
      });
    }
    for (const host of hosts) await host.linked(1);

    for (const { id, config } of hosts) {
      const ping = await lab.forehop('ping', String(3 - id), '--count', '2', '-c', config);
      expect(ping).toMatchObject({ code: 0 });
    }
    // Longer than a frame, so it crosses in pieces.
    await eventually(async () =>
      expect(await hosts[0].run('ping -c 1 -W 10 -s 600 -p c0db 10.77.0.2')).toMatchObject({
        code: 0,
      }),
    );
    // Dire Wolf's own reading of our addresses and parameters.
    expect(modems[1].stdout).toContain('N0CALL-1>FHOP:');
    expect(modems[1].stdout).toContain('TXDELAY = 5 ');
  });
});
