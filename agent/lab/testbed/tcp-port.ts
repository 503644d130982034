import { once } from 'node:events';
import { createServer } from 'node:net';
import type { AddressInfo, Server, Socket } from 'node:net';
import type { BytePortListener } from '../../../hal/byte-port.js';
import { formatEndpoint } from '../../../radios/datagram-socket.js';
import type { Endpoint } from '../../../radios/datagram-socket.js';
import { DeviceError, errorCode, errorText } from '../../../radios/device.js';

const MAX_UNWRITTEN_BYTES = 128 << 10;

/** The device's end of a serial port that is offered over TCP. */
export class TcpPort {
  /** As a configuration names it. */
  readonly path: string;
  private client?: Socket;
  private listener?: BytePortListener;

  /** Port 0 is any free one. */
  static async listen(endpoint: Endpoint): Promise<TcpPort> {
    const server = createServer({ noDelay: true });
    try {
      await once(server.listen(endpoint), 'listening');
    } catch (error) {
      const reason = errorCode(error) ?? errorText(error);
      throw new DeviceError(
        `cannot listen on TCP ${formatEndpoint(endpoint)} (${reason}); choose a free port, and an address of this machine`,
      );
    }
    return new TcpPort(server, endpoint.host);
  }

  private constructor(
    private readonly server: Server,
    host: string,
  ) {
    this.path = `tcp://${formatEndpoint({ host, port: (server.address() as AddressInfo).port })}`;
    // Such as running out of descriptors. The client sees its connection fail.
    server.on('error', () => undefined).on('connection', (socket) => this.adopt(socket));
  }

  open(listener: BytePortListener): void {
    this.listener = listener;
  }

  write(bytes: Uint8Array): boolean {
    const { client } = this;
    if (!client?.writable || client.writableLength > MAX_UNWRITTEN_BYTES) return false;
    client.write(bytes);
    return true;
  }

  async close(): Promise<void> {
    this.client?.destroy();
    await new Promise((resolve) => this.server.close(resolve));
  }

  /** The newest client wins, since a board that lost power never said goodbye. */
  private adopt(socket: Socket): void {
    this.client?.destroy();
    this.client = socket;
    socket.on('error', () => socket.destroy());
    socket.on('data', (bytes) => this.listener?.data(bytes));
    socket.on('close', () => {
      if (this.client === socket) this.listener?.closed(`nobody is connected to ${this.path}`);
    });
    this.listener?.opened();
  }
}
