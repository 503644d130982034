import type { Socket } from 'node:dgram';
import { bindSocket, closeSocket, sendDatagram } from './datagram-socket.js';
import type { Endpoint } from './datagram-socket.js';
import { errorCode } from './device.js';
import type { DeviceError } from './device.js';

const RETRY_MS = 1000;
/** The host lacks the address, its interface or its whole version of IP. */
const ABSENT = ['EADDRNOTAVAIL', 'ENODEV', 'EAFNOSUPPORT'];

export interface PatientListener {
  datagram(bytes: Buffer, from: Endpoint): void;
  /** A datagram was lost to an error. */
  failed(): void;
  /** `error` has changed since the socket was opened. */
  changed?(): void;
}

/** A UDP socket that keeps trying to bind, since its address may come after we have started. */
export class PatientSocket {
  /** Why it is not bound. */
  error?: DeviceError;
  private socket?: Socket;
  private timer?: NodeJS.Timeout;
  private trying = Promise.resolve();

  /** Settles after the first try, whatever came of it. */
  static async open(endpoint: Endpoint, listener: PatientListener): Promise<PatientSocket> {
    const socket = new PatientSocket(endpoint, listener);
    await socket.bind();
    return socket;
  }

  private constructor(
    private readonly endpoint: Endpoint,
    private readonly listener: PatientListener,
  ) {}

  /** The error, if it is that the port is taken or forbidden, which waiting seldom cures. */
  get refusal(): DeviceError | undefined {
    return ABSENT.includes(errorCode(this.error?.cause) ?? '') ? undefined : this.error;
  }

  /** False if it is not bound, or has too much unsent already. */
  send(bytes: Uint8Array, to: Endpoint): boolean {
    return !!this.socket && sendDatagram(this.socket, bytes, to, this.listener.failed);
  }

  async close(): Promise<void> {
    await this.trying;
    const { socket } = this;
    clearTimeout(this.timer);
    this.socket = undefined;
    if (socket) await closeSocket(socket);
  }

  private async bind(): Promise<void> {
    const { listener } = this;
    try {
      this.socket = await bindSocket(this.endpoint);
      this.socket.on('error', listener.failed);
      this.socket.on('message', (bytes, { address: host, port }) =>
        listener.datagram(bytes, { host, port }),
      );
      this.error = undefined;
    } catch (error) {
      this.error = error as DeviceError;
      this.timer = setTimeout(() => (this.trying = this.retry()), RETRY_MS);
    }
  }

  private async retry(): Promise<void> {
    const former = this.error?.message;
    await this.bind();
    if (this.error?.message !== former) this.listener.changed?.();
  }
}
