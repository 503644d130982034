import { getSystemErrorName } from 'node:util';
import type { FrameMark, FramePriority } from '../../hal/radio.js';
import { DeviceError } from '../device.js';
import { IPPROTO_IPV6 } from '../linux/libc.js';
import type { InterfaceState } from './interface.js';
import { LinkAddresses } from './link-addresses.js';
import { LinkSocket } from './link-socket.js';
import type { SocketListener } from './link-socket.js';

/** All Forehop nodes on a link. The group is a transient one, as none is assigned to us. */
const GROUP = 'ff12::f0:4e0b';

const IPV6_MULTICAST_LOOP = 19;
const IPV6_JOIN_GROUP = 20;
const IPV6_TCLASS = 67;
/** CS6, "network control", which 802.11 sends from its most urgent queue. */
const CONTROL_TRAFFIC_CLASS = 0xc0;
/** AF41 and CS1, which RFC 8325 and Linux put into the queues for video and for background. */
const MARKED_TRAFFIC_CLASSES = { high: 0x88, low: 0x20 };

export interface WifiSockets {
  /** To the whole link when `to` is undefined. */
  send(frame: Uint8Array, to: string | undefined, priority: FramePriority, mark?: FrameMark): void;
  askForReports(isWanted: boolean): void;
  close(): void;
}

/** Each socket is bound to one interface through its address's scope, so radios can share a port. */
export function openSockets(
  { name, linkLocal, index }: InterfaceState,
  port: number,
  listener: SocketListener,
): WifiSockets {
  const addresses = new LinkAddresses(name, index, port);
  const opened: LinkSocket[] = [];
  const close = (): void => opened.splice(0).forEach((socket) => socket.close());
  const bind = (...endpoint: [string, number]): LinkSocket => {
    const socket = new LinkSocket(addresses, endpoint, listener);
    opened.push(socket);
    socket.setOption(IPPROTO_IPV6, IPV6_MULTICAST_LOOP, 0);
    return socket;
  };
  try {
    // Marking is by socket, so control frames leave by one of their own. Its port is not the
    // shared one, which is how a receiver tells data from control frames.
    const [data, control, group] = [bind(linkLocal, port), bind(linkLocal, 0), bind(GROUP, port)];
    control.setOption(IPPROTO_IPV6, IPV6_TCLASS, CONTROL_TRAFFIC_CLASS);
    const errno = group.setOption(IPPROTO_IPV6, IPV6_JOIN_GROUP, addresses.membershipOf(GROUP));
    if (errno !== 0)
      throw new DeviceError(`cannot join ${GROUP} on ${name}: ${getSystemErrorName(-errno)}`);
    for (const socket of opened) socket.listen();
    let lastMark: FrameMark | undefined;
    const send: WifiSockets['send'] = (frame, to = GROUP, priority, mark) => {
      if (priority === 'control') return control.send(frame, to);
      if (mark !== lastMark) {
        data.flush();
        data.setOption(IPPROTO_IPV6, IPV6_TCLASS, mark ? MARKED_TRAFFIC_CLASSES[mark] : 0);
        lastMark = mark;
      }
      data.sendSoon(frame, to);
    };
    const askForReports = (isWanted: boolean): void =>
      [data, control].forEach((socket) => socket.askForReports(isWanted));
    return { send, askForReports, close };
  } catch (error) {
    close();
    throw error;
  }
}
