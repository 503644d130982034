import { once } from 'node:events';
import { createConnection } from 'node:net';
import { formatEndpoint } from '../datagram-socket.js';
import type { Endpoint } from '../datagram-socket.js';
import { errorCode, errorText } from '../device.js';
import type { Connection } from './reopening-port.js';

const CONNECT_TIMEOUT_MS = 3000;
const KEEP_ALIVE_MS = 5000;

/** `server` is what should be listening there, such as "gpsd". */
export async function connectTcp(
  endpoint: Endpoint,
  server: string,
  signal: AbortSignal,
): Promise<Connection> {
  const socket = createConnection({ ...endpoint, noDelay: true });
  const giveUp = (): void => void socket.destroy(new Error('no answer'));
  const timer = setTimeout(giveUp, CONNECT_TIMEOUT_MS);
  signal.addEventListener('abort', giveUp);
  try {
    await once(socket, 'connect');
  } catch (error) {
    throw new Error(explain(error, formatEndpoint(endpoint), server), { cause: error });
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', giveUp);
  }
  socket.setKeepAlive(true, KEEP_ALIVE_MS);
  return { stream: socket, close: () => void socket.destroy() };
}

function explain(error: unknown, where: string, server: string): string {
  const code = errorCode(error);
  if (code === 'ECONNREFUSED') return `nothing listens at ${where}; start ${server} there`;
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN')
    return `the host in ${where} has no address; check its name`;
  return `cannot reach ${where} (${code ?? errorText(error)}); check the address and the network`;
}
