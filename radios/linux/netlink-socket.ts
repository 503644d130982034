import { closeSync, constants } from 'node:fs';
import { constants as system } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { decodeNetlink, encodeNetlink, NLM_F, verdictOf } from '../../codecs/netlink/message.js';
import type { NetlinkRequest } from '../../codecs/netlink/message.js';
import { DeviceError } from '../device.js';
import { loadLibc, SOCK_CLOEXEC, SOCK_RAW } from './libc.js';
import { TURN } from './packet-descriptor.js';

const AF_NETLINK = 16;
export const NETLINK_ROUTE = 0;
/** The kernel fills no datagram of a dump beyond this. */
const MAX_DATAGRAM_BYTES = 32_768;

/** A socket for requests to the kernel, or for its notifications. */
export class NetlinkSocket {
  private readonly libc = loadLibc();
  private readonly fd: number;
  private readonly buffer = Buffer.allocUnsafe(MAX_DATAGRAM_BYTES);
  private seq = 0;
  private stopWatching?: () => void;

  /** `groups` is the mask of the notifications to receive. */
  constructor(protocol: number, groups = 0) {
    const { libc } = this;
    const address = Buffer.alloc(12);
    address.writeUInt16LE(AF_NETLINK);
    address.writeUInt32LE(groups, 8);
    this.fd = libc.socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | constants.O_NONBLOCK, protocol);
    const errno = this.fd < 0 ? -this.fd : libc.bind(this.fd, address);
    if (errno === 0) return;
    if (this.fd >= 0) closeSync(this.fd);
    throw new DeviceError(
      `cannot open a netlink socket (${getSystemErrorName(-errno)}); allow AF_NETLINK for the service`,
    );
  }

  /**
   * Returns 0, or the error number. The kernel answers within the call, so nothing is waited for.
   * `take` gets the body of each message in the answer, or undefined for a malformed one.
   */
  request(request: NetlinkRequest, take?: (body: Buffer | undefined) => void): number {
    const { libc, fd, buffer } = this;
    const seq = (this.seq = (this.seq + 1) >>> 0);
    const flags = request.flags | NLM_F.request;
    const written = libc.write(fd, encodeNetlink({ ...request, flags, seq }));
    if (written < 0) return -written;
    for (;;) {
      const length = libc.read(fd, buffer);
      if (length <= 0) return -length || system.errno.EIO;
      for (const message of decodeNetlink(Buffer.from(buffer.subarray(0, length)))) {
        if (message && message.seq !== seq) continue;
        const verdict = message && verdictOf(message);
        if (verdict !== undefined) return verdict;
        take?.(message?.body);
      }
    }
  }

  /** Calls back when notifications have come, or when the kernel has dropped some. They are not read out. */
  watch(notified: () => void): void {
    const drain = (): void => {
      for (let reads = 0; reads < TURN.reads; reads++)
        if (this.libc.read(this.fd, this.buffer) === -system.errno.EAGAIN) break;
      notified();
    };
    this.stopWatching = this.libc.watch(this.fd, drain, () => {
      this.stopWatching?.();
      this.watch(notified);
      drain();
    });
  }

  close(): void {
    this.stopWatching?.();
    closeSync(this.fd);
  }
}
