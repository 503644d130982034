import { connect } from '../../../agent/index.js';

const PORTS = { video: 5600, telemetry: 14_550 };
/** What an operator adds to keep the line for telemetry. */
export const POLICY = {
  line: { minPriority: 'high' },
  ip: { rules: [{ protocol: 'udp', port: '14550-14559', priority: 'high' }] },
};

/** Node 1 is a drone and node 2 its ground station, joined by Wi-Fi and by a line at 57,600 baud. */
export async function startDrone(lab, { line, ip } = {}) {
  await lab.channel('1-2');
  const paths = lab.slowLine(57_600);
  const hosts = [lab.hosts.get(1), lab.hosts.get(2)];
  for (const host of hosts) {
    const serial = {
      type: 'serial',
      name: 'line',
      path: paths[host.id - 1],
      baud: 57_600,
      ...line,
    };
    await host.startAgent({ radios: [{ type: 'wifi', interface: 'wlan0' }, serial], ip });
  }
  for (const host of hosts) await host.linked(2);
  return hosts;
}

/** 2 Mbit/s of video and 8 kbit/s of telemetry. Each gives what was sent and a log of what came. */
export async function startStreams(drone, ground) {
  return {
    video: await startStream(drone, ground, PORTS.video, 200, 1250),
    telemetry: await startStream(drone, ground, PORTS.telemetry, 10, 100),
  };
}

export async function startStream(from, to, port, perSecond, bytes) {
  const address = `10.77.0.${to.id}`;
  const receiver = await to.traffic('udp-log', address, port, perSecond <= 10 ? 'dots' : '');
  const sender = await from.traffic('udp-send', address, port, perSecond, Infinity, bytes);
  return {
    stop: sender.result,
    log: receiver.result,
    count: () => receiver.output().split('.').length - 1,
  };
}

/** Asks through the library, because a command for each look would starve the agents of time. */
export async function statusOf({ lab, id }) {
  const client = await connect(lab.path(`${id}.sock`));
  return client.status().finally(() => client.close());
}

export async function ipFlowsOf(host) {
  return (await statusOf(host)).flows.filter(({ role, port }) => role === 'source' && port === 0);
}
