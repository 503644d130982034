// Each guide of the manual is followed as it is written, with a network namespace for each board.
// Where a test leaves a block out, it says why.
import { copyFileSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { encodePacket } from '../../codecs/mavlink.js';
import { HEARTBEAT } from '../../codecs/mavlink-messages.js';
import { eventually } from '../support/processes.js';
import { follow, renumber } from './support/guide.js';

const followed = [];
function guide(name, steps) {
  followed.push(`${name}.md`);
  it.concurrent(name, () => follow(name, steps), 300_000);
}
const each = (boards, step) => Promise.all(boards.map(step));

/** A node that is set up as in the first guide. */
async function startPlain(board) {
  await board.must(`forehop init --id ${board.host.id} --key-file mesh.key`);
  await board.startAgentBy('forehop run');
}

describe('the guide', () => {
  guide('two-boards', async (lab) => {
    const boards = await lab.boards('1-2');
    // The tests of the Debian package install it.
    lab.block('apt install');
    await boards[0].run('forehop keygen');
    copyFileSync(boards[0].path('mesh.key'), boards[1].path('mesh.key'));
    await boards[1].run('--id 2');
    await each(boards, (board) => board.startAgent());
    await eventually(() => expect(boards[0].agent.stderr).toContain('link to node 2 is up'));
    expect(await boards[0].run('ping')).toMatch(/3 received[^]*\n2 +wlan0 +up [^]*Mbit\/s/);
  });

  guide('drone', async (lab) => {
    const [ground, drone] = await lab.boards('1-2');
    const radios = await lab.radios('sik');
    await lab.serialLine('autopilot', 'uart');
    ground.replacements = { '/dev/ttyUSB0': radios[0] };
    drone.replacements = { '/dev/ttyUSB0': radios[1], '/dev/ttyACM0': lab.path('uart') };
    ground.save('on the ground');
    drone.save('yaml on the drone');
    await each([ground, drone], (board) => board.startAgent());
    for (const radio of ['wlan0', 'sik'])
      await eventually(() => expect(drone.agent.stderr).toContain(`node 1 is up on ${radio}`));

    // The ground station echoes what it hears, so the flight controller reads its own frames back.
    ground.shell('socat UDP-LISTEN:14550,bind=127.0.0.1 PIPE');
    const autopilot = drone.shell(
      `socat - ${lab.path('autopilot')},rawer | stdbuf -o0 od -An -tx1 -w21 -v`,
    );
    const videoIn = await ground.host.traffic('udp-receive', '10.77.0.1', 5600);
    await drone.host.traffic('udp-send', '10.77.0.1', 5600, 20, Infinity, 1372);
    let sequence = 0;
    const exchangeHeartbeat = () => {
      const seenBytes = autopilot.stdout.length;
      const frame = { version: 2, system: 1, component: 1, messageId: 0, payload: HEARTBEAT };
      autopilot.stdin.write(encodePacket({ ...frame, sequence: sequence++ }));
      return eventually(() => expect(autopilot.stdout.slice(seenBytes)).toMatch(/^ fd 09 /), 2000);
    };
    const videoGoesOn = () => {
      const { length } = videoIn.output();
      return eventually(() => expect(videoIn.output().length).toBeGreaterThan(length));
    };
    await eventually(exchangeHeartbeat);
    await videoGoesOn();

    await eventually(async () => {
      const flows = await drone.run('wlan0 down');
      await exchangeHeartbeat();
      expect(flows).toMatch(/ 2 > 1 .* sik /);
      expect(flows).toMatch(/ ip +(?!granted)\w/);
    });
    await drone.run('wlan0 up');
    await videoGoesOn();
  });

  guide('phones-and-atak', async (lab) => {
    const trucks = await lab.boards('1-2');
    const phones = await each(trucks, async (truck) => {
      const { id } = truck.host;
      const phone = await lab.board(`phone${id}`);
      await lab.cable([truck.host, 'eth0'], [phone.host, 'wlan0']);
      renumber(truck, { 'truck-1': `truck-${id}`, '10.128.1.': `10.128.${id}.` });
      truck.save('# forehop.yaml');
      truck.save('# dnsmasq.conf');
      await truck.startAgent();
      const lease = `#!/bin/sh\n[ $1 = bound ] || exit 0
        ip address add $ip/$mask dev wlan0; ip route add default via $router; echo "$ip $dns"`;
      writeFileSync(phone.path('lease'), lease, { mode: 0o755 });
      const given = await phone.must('busybox udhcpc -i wlan0 -n -q -T 1 -t 20 -s ./lease');
      const [address, dns] = given.trim().split(' ');
      return Object.assign(phone, { address, dns });
    });
    await eventually(async () =>
      expect(await trucks[0].run('ip route')).toContain('10.128.2.0/24'),
    );
    await phones[0].host.reaches(phones[1].address);
    await eventually(async () =>
      expect(await phones[0].must(`dig +short @${phones[0].dns} truck-2.mesh`)).toBe('10.77.0.2\n'),
    );
    for (const [group, port] of [
      ['239.2.3.1', 6969],
      ['224.10.10.1', 17012],
    ]) {
      const heard = await phones[1].host.traffic('udp-receive', group, port, group);
      await phones[0].host.traffic('udp-send', group, port, 5);
      await eventually(() => expect(heard.output()).toContain('got'));
    }
  });

  guide('sharing-an-uplink', async (lab) => {
    const [first, client, second] = await lab.boards('1-2-3');
    const internet = await lab.host('internet');
    await internet.ip('address add 192.0.2.1/32 dev lo');
    const startGateway = async (gateway) => {
      const { id } = gateway.host;
      const [near, far] = [2, 1].map((end) => `100.64.${id}.${end}`);
      await lab.cable([gateway.host, 'wwan0', `${near}/24`], [internet, `cell${id}`, `${far}/24`]);
      await gateway.host.ip(`route add default via ${far}`);
      renumber(gateway);
      gateway.save('# forehop.yaml');
      gateway.save('# nat.nft');
      await gateway.startAgent();
    };
    await Promise.all([startGateway(first), startPlain(client)]);
    await client.host.reaches('192.0.2.1');
    expect(await client.run('ping')).toMatch(/^default dev forehop0 .*metric 5000[^]*3 received/);

    await startGateway(second);
    await internet.nft(
      'table ip dead { chain in { type filter hook input priority 0; iifname cell1 drop; }; }',
    );
    await each([client, first], ({ host }) => host.reaches('192.0.2.1'));
    expect(await first.must('forehop status')).toMatch(/0\.0\.0\.0\/0.*192\.0\.2\.1/);
  });

  guide('ros2', async (lab) => {
    const robots = await lab.boards('1-2-3');
    await each(robots, (robot) => {
      renumber(robot);
      robot.save('# forehop.yaml');
      robot.save('<CycloneDDS>');
      return robot.startAgent();
    });
    await robots[2].host.reaches('10.77.0.1');
    robots[0].start('ddsperf pong');
    expect(await robots[2].run('ping 20Hz')).toMatch(/size 4096 mean/);
    // Debian has no ROS 2.
    lab.block('ros2 run');
  });

  guide('lora-sensors', async (lab) => {
    const [base, sensor] = await each([1, 2], (id) => lab.board(id));
    const radios = await lab.radios('rnode');
    for (const [at, node] of [base, sensor].entries())
      node.replacements['/dev/ttyUSB0'] = radios[at];
    base.save('yaml on the base');
    sensor.save('yaml on a sensor');
    // The reading is sent while the base is still off, and must wait for it.
    await sensor.startAgent();
    await sensor.run('celsius');
    const readings = base.start('UDP-RECV');
    await base.startAgent();
    await eventually(
      () => expect(readings.stdout).toMatch(/^sensor=2 .* celsius=21.5\n$/),
      280_000,
    );
  });

  guide('beam', async (lab) => {
    const [west, east] = await lab.boards('1-2');
    await lab.serialLine('beam-1', 'beam-2');
    await each([west, east], (mast) => {
      mast.replacements['/dev/ttyUSB0'] = lab.path(`beam-${mast.host.id}`);
      mast.save(`yaml on the ${mast === west ? 'west' : 'east'} mast`);
      mast.start('rotctld -m');
      return mast.startAgent();
    });
    await eventually(() => expect(west.agent.stderr).toContain('node 2 is up on beam'));
    await eventually(async () => expect(await west.must('forehop trace 2')).toMatch(/ beam /));
    expect(await west.run('forehop trace')).toMatch(/ beam [^]*kbit\/s/);
    const [, { antenna }] = JSON.parse(await east.must('forehop status --json')).radios;
    expect(antenna).toMatchObject({ state: 'aligned', neighbor: 1 });
  });

  guide('running-a-fleet', async (lab) => {
    const boards = await lab.boards('3-1-2-3');
    const [base, truck, drone] = boards;
    const order = (words) => base.run(words, { FOREHOP_PASSPHRASE: 'a long passphrase' });
    await order('fleet init');
    base.save('# template.yaml');
    base.save('# boards.csv');
    await order('fleet add');
    await each(boards, (board) => {
      cpSync(base.path(`boards/${board.host.id}`), board.folder, { recursive: true });
      return board.startAgent();
    });
    await eventually(async () => expect(await order('fleet status')).toContain('3 of 3'));
    await order('fleet set');
    await eventually(async () =>
      expect(await truck.must('dig +short @10.77.0.2 drone.mesh')).toBe('10.77.0.3\n'),
    );
    await drone.host.reaches('10.77.0.1');
    await order('fleet revoke');
    await eventually(async () => expect(await order('fleet status')).toContain('2 of 2'));
    await truck.host.reaches('10.77.0.1');
    expect((await drone.host.run('ping -c 2 -i 0.2 -W 0.5 10.77.0.1')).code).toBe(1);
  });

  guide('hardware-in-the-loop', async (lab) => {
    const [runner, bench] = await each([1, 2], (id) => lab.board(id));
    runner.save('# relays.yaml');
    expect(await runner.run('forehop sim')).not.toMatch(/missed/i);

    // For the board, the cables are pseudo-terminals, and a link stands in for the socket that SSH forwards.
    await each([0, 1], (at) => lab.serialLine(`ttyUSB${at}`, `ttyAMA${at}`));
    bench.replacements = { '/dev/': `${lab.folder}/` };
    const scenario = bench.text('# relays.yaml').replace(/testbed:[^]*/, bench.text('boardPath'));
    writeFileSync(bench.path('relays.yaml'), scenario);
    lab.block('ssh -tt');
    const onBoard = 'cp bed/node1.yaml .; ln -s node1.sock board.sock; forehop run -c node1.yaml';
    bench.replacements = { 'forehop run -c bed/node1.yaml': onBoard };
    await each([runner, bench], async (machine) => {
      await machine.run('forehop testbed');
      const { expectations } = JSON.parse(readFileSync(machine.path('result.json'), 'utf8'));
      expect(expectations.map(({ met }) => met)).toEqual([true, true, true]);
    });
  });

  guide('from-babeld', async (lab) => {
    const boards = await lab.boards('1-2');
    const babels = await each(boards, async (board) => {
      const { id } = board.host;
      await lab.cable([board.host, 'eth0', `192.168.${id}.1/24`], [board.host, 'eth0peer']);
      await board.host.ip(`address add 172.16.0.${id}/32 dev wlan0`);
      renumber(board, { '192.168.1.': `192.168.${id}.` });
      board.save('# babeld.conf');
      board.save('# forehop.yaml');
      const lan = `redistribute ip 192.168.${id}.0/24 proto 2`;
      return board.shell(`exec babeld -c babeld.conf -C '${lan}' -h 0.5 -S state -I '' wlan0`);
    });
    const wayTo = (address) => boards[0].host.ip(`route get ${address}`);
    await eventually(async () => expect(await wayTo('192.168.2.7')).toContain('dev wlan0'));
    await each(boards, (board) => board.startAgent());
    await eventually(async () => expect(await boards[0].run('forehop nodes')).toMatch(/^2 /m));
    await eventually(async () =>
      expect(await boards[0].host.ip('route show dev forehop0')).toContain('192.168.2.0/24'),
    );
    expect(await wayTo('192.168.2.7')).toContain('dev wlan0');
    expect(await wayTo('10.77.0.2')).toContain('dev forehop0');

    for (const babel of babels) babel.kill('SIGTERM');
    await eventually(async () => expect(await wayTo('192.168.2.7')).toContain('dev forehop0'));
    await boards[0].host.reaches('192.168.2.1', '-I 192.168.1.1 ');
  });

  guide('python-client', async (lab) => {
    const boards = await lab.boards('1-2');
    await each(boards, (board) => {
      renumber(board);
      for (const name of ['forehop.yaml', 'mesh.py', 'echo.py', 'call.py']) board.save(`# ${name}`);
      return board.startAgent();
    });
    const echo = boards[1].start('python3 echo.py');
    await eventually(() => expect(echo.stdout + echo.stderr).toBe('Listening\n'));
    expect(await boards[0].run('python3 call.py')).toMatch(/granted 64 \[1, 2\]\nReply: hello\n$/);
  });

  it('is followed here, whichever it is, but for the upgrade, which has its own tests', () => {
    expect([...followed, 'upgrading.md'].sort()).toEqual(readdirSync('firmware-docs/guides'));
  });
});
