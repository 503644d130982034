import { createSocket } from 'node:dgram';
import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { DeviceError, errorCode, errorText } from './device.js';

/** Room for several neighbours' full windows while we are busy. The kernel may grant less. */
const RECEIVE_BUFFER_BYTES = 2 << 20;
const MAX_UNSENT_DATAGRAMS = 512;

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Binds a UDP socket that takes only numeric addresses, and so never waits for a look-up. */
export async function bindSocket({ host, port }: Endpoint): Promise<Socket> {
  const family = isIPv6(host) ? 6 : 4;
  const socket = createSocket({
    type: family === 6 ? 'udp6' : 'udp4',
    recvBufferSize: RECEIVE_BUFFER_BYTES,
    lookup: (address, _options, found) => found(null, address, family),
  });
  try {
    const listening = once(socket, 'listening');
    socket.bind(port, host);
    await listening;
    return socket;
  } catch (error) {
    socket.close();
    throw bindError(error, { host, port });
  }
}

export function bindError(cause: unknown, endpoint: Endpoint): DeviceError {
  return new DeviceError(explainBindError(cause, endpoint), { cause });
}

function explainBindError(error: unknown, endpoint: Endpoint): string {
  const what = `cannot listen on UDP ${formatEndpoint(endpoint)}`;
  switch (errorCode(error)) {
    case 'EADDRINUSE':
      return `${what}: it is in use. Stop the other program, or choose another port.`;
    case 'EACCES':
      return `${what}: no permission. Choose a port above 1023, run as root, or grant CAP_NET_BIND_SERVICE (systemd: AmbientCapabilities=CAP_NET_BIND_SERVICE).`;
    case 'EADDRNOTAVAIL':
      return `${what}: this machine does not have that address.`;
    case 'EAFNOSUPPORT':
      return `${what}: this machine has no IPv6.`;
    default:
      return `${what}: ${errorText(error)}`;
  }
}

/** False if the socket has too much unsent already. `failed` hears of an error later. */
export function sendDatagram(
  socket: Socket,
  bytes: Uint8Array,
  { host, port }: Endpoint,
  failed: (error: Error) => void,
): boolean {
  if (port === 0 || socket.getSendQueueCount() >= MAX_UNSENT_DATAGRAMS) return false;
  socket.send(bytes, port, host, (error) => error && failed(error));
  return true;
}

export function closeSocket(socket: Socket): Promise<void> {
  return new Promise((resolve) => socket.close(resolve));
}
