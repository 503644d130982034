// Simulated nodes, each with a bridge to a stand-in for a Linux host.
import { parsePrefix } from '../../agent/daemon/input/addresses.js';
import { IpBridge } from '../../agent/daemon/ip/ip-bridge.js';
import { Directory } from '../../agent/daemon/names/directory.js';
import { formatPrefix } from '../../radios/ip-text.js';
import { meshOf } from './mesh.js';

export const address = (text) => parsePrefix(text).address;

export function ipv4(
  to,
  { protocol = 17, port = 9, sourcePort = 0, dscp = 0, fragmenting = 0, firstByte = 0 } = {},
) {
  const packet = Buffer.alloc(100);
  packet.set([0x45, dscp << 2, 0, 100, 0, 7, fragmenting >> 8, fragmenting, 64, protocol]);
  packet.set([10, 77, 0, 1, ...to.split('.').map(Number), firstByte], 12);
  if (sourcePort) packet.writeUInt16BE(sourcePort, 20);
  packet.writeUInt16BE(port, 22);
  return packet;
}

/** The host records what it is given. At first it has a route to each of its prefixes, and its probes are answered. */
export function hostOf(node, { name, carrierPort, ...settings } = {}) {
  let listener;
  const host = { received: [], routes: [], probes: 0, isUplinkAlive: true };
  const device = {
    outsideRoutes: [],
    listen: (given) => (listener = given),
    write: (packet) => host.received.push(Buffer.from(packet)),
    route: (prefixes) => (host.routes = prefixes.map(formatPrefix)),
    reviewRoutes() {},
    spare() {},
    openProbe: (_, answered) => ({
      send: () => (host.probes++, node.clock.after(50, () => host.isUplinkAlive && answered())),
      close() {},
    }),
  };
  host.send = (packet) => listener.packet(packet);
  host.setRoutes = (...routes) => {
    device.outsideRoutes = routes.map((one) => ({
      ...one,
      prefix: parsePrefix(one.prefix ?? one),
    }));
    listener?.rerouted();
  };
  host.setRoutes(...(settings.prefixes ?? []).map((one) => one.prefix ?? one));
  host.directory = new Directory(node);
  host.directory.configure({ name, addresses: [address(`10.77.0.${node.id}`)] });
  const config = { address: [`10.77.0.${node.id}/24`], ...settings };
  host.bridge = new IpBridge(node, device, config, host.directory, (port) => port === carrierPort);
  return host;
}

export function hostsOn(drawing, configs = {}, options = {}) {
  const mesh = meshOf(drawing, { settleMs: 0, ...options });
  const { sim, ids } = mesh;
  const hosts = Object.fromEntries(ids.map((id) => [id, hostOf(sim.node(id), configs[id])]));
  sim.run(10_000);
  const rates = () =>
    sim
      .node(1)
      .status()
      .flows.map(({ rateKbps }) => rateKbps);
  return { ...mesh, hosts, rates };
}
