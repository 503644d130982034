import type { Socket } from 'node:dgram';
import { bindSocket, closeSocket } from '../datagram-socket.js';
import { loadLibc } from '../linux/libc.js';

/** All Forehop nodes on a link. The group is a transient one, as none is assigned to us. */
export const GROUP = 'ff12::f0:4e0b';

const IPPROTO_IPV6 = 41;
const IPV6_TCLASS = 67;
/** CS6, "network control", which 802.11 sends from its most urgent queue. */
const CONTROL_TRAFFIC_CLASS = 0xc0;

/** Each is bound to one interface through its address's scope, so radios can share a port. */
export interface WifiSockets {
  /** Receives unicast, and sends data. */
  readonly data: Socket;
  /** Only sends. Marking is by socket, so control frames need one of their own. */
  readonly control: Socket;
  /** Only receives. */
  readonly group: Socket;
  close(): Promise<void>;
}

export async function openSockets(
  name: string,
  linkLocal: string,
  port: number,
): Promise<WifiSockets> {
  const opened: Socket[] = [];
  const close = async (): Promise<void> => void (await Promise.all(opened.map(closeSocket)));
  const bind = async (address: string, onPort: number): Promise<Socket> => {
    const socket = await bindSocket({ host: `${address}%${name}`, port: onPort });
    opened.push(socket);
    socket.setMulticastLoopback(false);
    return socket;
  };
  try {
    const data = await bind(linkLocal, port);
    const control = await bind(linkLocal, 0);
    const group = await bind(GROUP, port);
    group.addMembership(GROUP, `::%${name}`);
    await markAsControl(control);
    return { data, control, group, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Where this cannot be done, control frames merely queue with the rest. */
async function markAsControl(socket: Socket): Promise<void> {
  const libc = await loadLibc().catch(() => undefined);
  // Node has no public way to a UDP socket's descriptor.
  const state = Object.getOwnPropertySymbols(socket).find(
    (key) => key.description === 'state symbol',
  );
  const fd = state && (Reflect.get(socket, state) as { handle?: { fd?: number } }).handle?.fd;
  if (fd) libc?.setIntOption(fd, IPPROTO_IPV6, IPV6_TCLASS, CONTROL_TRAFFIC_CLASS);
}
