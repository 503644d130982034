import { writeFileSync } from 'node:fs';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { encodePacket } from '../../codecs/mavlink.js';
import { eventually, FOREHOP, freePort, KEY, loopbackSocket } from '../support/processes.js';
import { ipFlowsOf, POLICY, startDrone, startStreams, statusOf } from './support/drone.js';
import { Lab } from './support/hosts.js';

let lab;
beforeEach(() => void (lab = new Lab()));
afterEach(() => lab.close());

describe('a drone with Wi-Fi and a 57,600-baud line', () => {
  it.each([
    ['no rule', {}, /shedding packets .* for line/],
    ['minPriority and a rule', POLICY, /has no path/],
  ])(
    'keeps its telemetry through a cut, says what is wrong, and returns, with %s',
    async (_, settings, warning) => {
      const [drone, ground] = await startDrone(lab, settings);
      const { video, telemetry } = await startStreams(drone, ground);
      const isOnWifi = async () => {
        const radios = (await ipFlowsOf(drone)).map(({ radio }) => radio);
        expect(radios).toEqual(settings.ip ? ['wlan0', 'wlan0'] : ['wlan0']);
      };
      await eventually(isOnWifi);
      const restore = await lab.silence(1);
      await eventually(async () =>
        expect((await statusOf(drone)).warnings.join()).toMatch(warning),
      );
      expect((await lab.forehop('flows', '-c', drone.config)).stdout).toMatch(/1 > 2 +- +line/);
      expect(drone.agent.stderr).toContain(
        'over line because the link from node 1 to node 2 on wlan0 went silent',
      );
      await restore();
      await eventually(isOnWifi);
      await video.stop();
      const { sent } = await telemetry.stop();
      await eventually(() => expect(telemetry.count()).toBe(sent));
      expect((await telemetry.log()).map(([number]) => number).sort((a, b) => a - b)).toEqual([
        ...Array(sent).keys(),
      ]);
    },
  );
});

describe.each(['forward', 'expose'])("a flight controller's UART in %s", (where) => {
  it('is carried in whole frames, both ways', async () => {
    await lab.serialLine('uart', 'controller');
    const [station, local, ...links] = [
      await loopbackSocket(),
      await freePort(),
      await freePort(),
      await freePort(),
    ];
    const uart = lab.path('uart');
    const ends =
      where === 'forward'
        ? [
            { forward: [{ listen: uart, node: 2, port: 14_550, priority: 'high' }] },
            { expose: [{ port: 14_550, to: station.address().port }] },
          ]
        : [
            { expose: [{ port: 14_550, to: uart }] },
            { forward: [{ listen: local, node: 1, port: 14_550, priority: 'high' }] },
          ];
    for (const [at, settings] of ends.entries()) {
      const radios = [
        {
          type: 'udp',
          listen: `127.0.0.1:${links[at]}`,
          peers: [`127.0.0.1:${links[1 - at]}`],
          minPriority: 'normal',
        },
      ];
      const config = lab.write(`${at}.json`, {
        id: at + 1,
        key: KEY,
        socket: `${at + 1}.sock`,
        radios,
        ...settings,
      });
      lab.start([process.execPath, FOREHOP, 'run', '-c', config]);
    }
    await eventually(async () =>
      expect((await statusOf({ lab, id: 1 })).neighbors).toMatchObject([{ up: true }]),
    );
    const frame = (sequence) =>
      Buffer.from(
        encodePacket({
          version: 2,
          sequence,
          system: 1,
          component: 1,
          messageId: 33,
          payload: Buffer.alloc(28, 0xfd),
        }),
      );
    const [datagrams, heard] = [[], []];
    let replyPort = local;
    station.on('message', (datagram, { port }) => ([replyPort] = [port, datagrams.push(datagram)]));
    const reader = lab.start(['od', '-An', '-v', '-tx1', '-w40', '-N40', lab.path('controller')]);
    const command = async () => {
      station.send(frame(99), replyPort, '127.0.0.1');
      heard.push((await reader.done).stdout.replace(/\s/g, ''));
    };
    if (where === 'expose') await command();

    const stream = Buffer.concat([0, 1, 2, 3].map(frame));
    for (let at = 0; at < stream.length; at += 7) {
      writeFileSync(lab.path('controller'), stream.subarray(at, at + 7), { flag: 'a' });
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    await eventually(() => expect(Buffer.concat(datagrams)).toEqual(stream));
    expect(datagrams.map(({ length }) => length % frame(0).length)).toEqual(datagrams.map(() => 0));
    if (where === 'forward') await command();
    expect(heard).toEqual([frame(99).toString('hex')]);
    const { flows } = await statusOf({ lab, id: 1 });
    expect(flows.filter(({ port }) => port === 3).map(({ priority }) => priority)).toEqual([
      'high',
      'high',
    ]);
    station.close();
  });
});
