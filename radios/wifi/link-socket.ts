import { closeSync, constants } from 'node:fs';
import { constants as system } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { concat } from '../../codecs/bytes.js';
import { bindError } from '../datagram-socket.js';
import { AF_INET6, loadLibc, SOCK_CLOEXEC, SOCK_DGRAM, SOL_SOCKET } from '../linux/libc.js';
import { MessageHeader, SOL_UDP, UDP_GRO, UDP_SEGMENT } from '../linux/message-header.js';
import { TURN } from '../linux/packet-descriptor.js';
import type { LinkAddresses } from './link-addresses.js';

/** The option, and also the type of the control message that carries each report. */
const SO_WIFI_STATUS = 41;
const MSG_CONFIRM = 0x800;
const MSG_ERRQUEUE = 0x2000;
/** A report returns the frame as it was sent, with its Ethernet, IPv6 and UDP headers. */
const REPORTED_AT = { destination: 38, payload: 62 } as const;
/** SO_SNDBUF and SO_RCVBUF, then their variants that go past the system's limit, given the right. */
const BUFFER_OPTIONS = [7, 8, 32, 33];
/** Room for several neighbours' full windows. */
const BUFFER_BYTES = 2 << 20;
const MAX_SEGMENTS = 64;
/** What a device that cannot take a train says to one. */
const NO_TRAINS: readonly number[] = [system.errno.EIO, system.errno.EINVAL, system.errno.EMSGSIZE];

export interface SocketListener {
  datagram(bytes: Uint8Array, from: string, isFromSharedPort: boolean): void;
  /** Tells whether the MAC had a datagram acknowledged. The bytes last only for the call. */
  reported(datagram: Buffer, to: string, isDelivered: boolean): void;
  /** Whether the kernel may take it that this neighbour still has its hardware address. */
  isConfirmed(to: string): boolean;
  /** Once for each datagram that was lost to an error. */
  failed(): void;
}

/**
 * A UDP socket on one link. Datagrams of one size for one address cross the kernel as one train, in
 * both directions, since it is the crossing that costs and not the bytes. On the air they are separate.
 */
export class LinkSocket {
  private readonly libc = loadLibc();
  private readonly fd: number;
  private readonly header = new MessageHeader();
  private train: Uint8Array[] = [];
  private trainTo = '';
  private trainBytes = 0;
  private takesTrains: boolean;
  private stopWatching?: () => void;
  private isClosed = false;

  constructor(
    private readonly addresses: LinkAddresses,
    [host, port]: [string, number],
    private readonly listener: SocketListener,
  ) {
    const { libc } = this;
    this.fd = libc.socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC | constants.O_NONBLOCK, 0);
    const errno = this.fd < 0 ? -this.fd : libc.bind(this.fd, addresses.bytesOf(host, port));
    if (errno !== 0) {
      if (this.fd >= 0) closeSync(this.fd);
      const code = getSystemErrorName(-errno);
      const endpoint = { host: `${host}%${addresses.interfaceName}`, port };
      throw bindError(Object.assign(new Error(code), { code }), endpoint);
    }
    for (const option of BUFFER_OPTIONS) this.setOption(SOL_SOCKET, option, BUFFER_BYTES);
    // Linux has had trains since 4.18 and 5.0. Before that, each datagram goes by itself.
    this.takesTrains = this.setOption(SOL_UDP, UDP_SEGMENT, 0) === 0;
    this.setOption(SOL_UDP, UDP_GRO, 1);
  }

  /** Returns 0, or the error number. */
  setOption(level: number, option: number, value: Uint8Array | number): number {
    return this.libc.setOption(this.fd, level, option, value);
  }

  listen(): void {
    this.watch(new MessageHeader());
  }

  /** Turns the kernel's delivery reports on or off. Only a socket that listens reads them. */
  askForReports(isWanted: boolean): void {
    this.setOption(SOL_SOCKET, SO_WIFI_STATUS, Number(isWanted));
  }

  send(datagram: Uint8Array, to: string): void {
    if (this.transmit([datagram], to) < 0) this.listener.failed();
  }

  /** Sends when the work in hand is done, with whatever else that gives. */
  sendSoon(datagram: Uint8Array, to: string): void {
    if (this.train.length === 0) queueMicrotask(this.flush);
    else if (to !== this.trainTo || !this.canCouple(datagram)) this.flush();
    this.train.push(datagram);
    this.trainTo = to;
    this.trainBytes += datagram.length;
  }

  close(): void {
    this.flush();
    this.isClosed = true;
    this.stopWatching?.();
    closeSync(this.fd);
  }

  /** Only a train's last datagram may be shorter than its first. */
  private canCouple({ length }: Uint8Array): boolean {
    const { train, trainBytes } = this;
    const segmentBytes = train[0]?.length ?? 0;
    return (
      this.takesTrains &&
      length <= segmentBytes &&
      trainBytes === train.length * segmentBytes &&
      train.length < MAX_SEGMENTS &&
      trainBytes + length <= this.header.data.length
    );
  }

  /** Sends what `sendSoon` has gathered. */
  readonly flush = (): void => {
    const { train, trainTo } = this;
    if (train.length === 0) return;
    this.train = [];
    this.trainBytes = 0;
    const result = this.transmit(train, trainTo);
    if (result >= 0) return;
    if (train.length === 1 || !NO_TRAINS.includes(-result))
      return train.forEach(() => this.listener.failed());
    this.takesTrains = false;
    for (const datagram of train) this.send(datagram, trainTo);
  };

  private transmit(train: readonly Uint8Array[], to: string): number {
    if (this.isClosed) return -system.errno.EBADF;
    const { header } = this;
    let bytes = 0;
    for (const datagram of train) {
      header.data.set(datagram, bytes);
      bytes += datagram.length;
    }
    header.name.set(this.addresses.peer(to));
    header.prepareToSend(bytes, train[0]?.length ?? 0);
    const flags = this.listener.isConfirmed(to) ? MSG_CONFIRM : 0;
    return this.libc.sendmsg(this.fd, header.bytes, flags);
  }

  private watch(header: MessageHeader): void {
    const receive = (): void => this.receiveSome(header);
    this.stopWatching = this.libc.watch(this.fd, receive, () => {
      // An entry in the error queue ends the watch, and hides any datagrams that came with it.
      this.stopWatching?.();
      this.watch(header);
      this.readReports(header);
      if (!this.isClosed) receive();
    });
  }

  private readReports(header: MessageHeader): void {
    for (let reads = 0; reads < TURN.reads && !this.isClosed; reads++) {
      header.prepareToReceive();
      const length = this.libc.recvmsg(this.fd, header.bytes, MSG_ERRQUEUE);
      if (length < 0) return;
      const status = header.controlValue(SOL_SOCKET, SO_WIFI_STATUS);
      if (status === undefined || length < REPORTED_AT.payload) continue;
      const to = this.addresses.textOf(header.data, REPORTED_AT.destination);
      this.listener.reported(header.data.subarray(REPORTED_AT.payload, length), to, status !== 0);
    }
  }

  private receiveSome(header: MessageHeader): void {
    for (let reads = 0, bytes = 0; reads < TURN.reads && bytes < TURN.bytes; reads++) {
      header.prepareToReceive();
      const length = this.libc.recvmsg(this.fd, header.bytes);
      if (length === -system.errno.EAGAIN) return;
      if (length < 0) return this.listener.failed();
      const from = this.addresses.textOf(header.name);
      const isFromSharedPort = this.addresses.hasSharedPort(header.name);
      const train = concat([header.data.subarray(0, length)]);
      const step = header.segmentBytes ?? length;
      for (let at = 0; at < length; at += step)
        this.listener.datagram(train.subarray(at, at + step), from, isFromSharedPort);
      if (this.isClosed) return;
      bytes += length;
    }
  }
}
