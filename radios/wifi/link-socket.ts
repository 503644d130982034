import { closeSync, constants } from 'node:fs';
import { constants as system } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { part } from '../../codecs/slabs.js';
import { bindError } from '../datagram-socket.js';
import { AF_INET6, loadLibc, SOCK_CLOEXEC, SOCK_DGRAM, SOL_SOCKET } from '../linux/libc.js';
import {
  MessageHeader,
  messageHeaders,
  SOL_UDP,
  UDP_GRO,
  UDP_SEGMENT,
} from '../linux/message-header.js';
import { TURN } from '../linux/packet-descriptor.js';
import { afterBurst } from '../turn.js';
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
/** One system call reads up to this many trains. */
const TRAINS_PER_READ = 8;
/** What a device that cannot take a train says to one. */
const NO_TRAINS: readonly number[] = [system.errno.EIO, system.errno.EINVAL, system.errno.EMSGSIZE];

/** All sockets read into these, one after the other. */
let inbox: MessageHeader[] | undefined;

/** The bytes that it is given last only for the call. */
export interface SocketListener {
  datagram(bytes: Uint8Array, from: string, isFromSharedPort: boolean): void;
  /** Tells whether the MAC had a datagram acknowledged. */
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
  /** The train that is being gathered in the header's buffer. */
  private trainTo = '';
  private trainBytes = 0;
  private segmentBytes = 0;
  private segments = 0;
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
    this.watch((inbox ??= messageHeaders(TRAINS_PER_READ)));
  }

  /** Turns the kernel's delivery reports on or off. Only a socket that listens reads them. */
  askForReports(isWanted: boolean): void {
    this.setOption(SOL_SOCKET, SO_WIFI_STATUS, Number(isWanted));
  }

  send(datagram: Uint8Array, to: string): void {
    this.add(datagram, to);
    this.flush();
  }

  /** Sends a copy when the work in hand is done, with whatever else that gives. */
  sendSoon(datagram: Uint8Array, to: string): void {
    if (this.segments === 0) afterBurst(this.flush);
    this.add(datagram, to);
  }

  close(): void {
    this.flush();
    this.isClosed = true;
    this.stopWatching?.();
    closeSync(this.fd);
  }

  /** Sends what `sendSoon` has gathered. */
  readonly flush = (): void => {
    const { segments, segmentBytes, trainBytes } = this;
    if (segments === 0) return;
    this.segments = this.trainBytes = 0;
    const result = this.transmit(trainBytes);
    if (result >= 0) return;
    const isTrainRefused = segments > 1 && NO_TRAINS.includes(-result);
    if (isTrainRefused) this.takesTrains = false;
    for (let at = 0, left = segments; left > 0; left--, at += segmentBytes) {
      const end = Math.min(trainBytes, at + segmentBytes);
      this.header.data.copyWithin(0, at, end);
      if (!isTrainRefused || this.transmit(end - at) < 0) this.listener.failed();
    }
  };

  private add(datagram: Uint8Array, to: string): void {
    if (this.segments > 0 && !this.canCouple(datagram, to)) this.flush();
    if (this.segments++ === 0) this.segmentBytes = datagram.length;
    this.header.data.set(datagram, this.trainBytes);
    this.trainBytes += datagram.length;
    this.trainTo = to;
  }

  /** Only a train's last datagram may be shorter than its first. */
  private canCouple({ length }: Uint8Array, to: string): boolean {
    const { segments, segmentBytes, trainBytes } = this;
    return (
      this.takesTrains &&
      to === this.trainTo &&
      length <= segmentBytes &&
      trainBytes === segments * segmentBytes &&
      segments < MAX_SEGMENTS &&
      trainBytes + length <= this.header.data.length
    );
  }

  private transmit(bytes: number): number {
    if (this.isClosed) return -system.errno.EBADF;
    const { header, trainTo } = this;
    header.name.set(this.addresses.peer(trainTo));
    header.prepareToSend(bytes, this.segmentBytes);
    const flags = this.listener.isConfirmed(trainTo) ? MSG_CONFIRM : 0;
    return this.libc.sendmsg(this.fd, header.bytes, flags);
  }

  private watch(headers: readonly MessageHeader[]): void {
    const receive = (): void => this.receiveSome(headers);
    this.stopWatching = this.libc.watch(this.fd, receive, () => {
      // An entry in the error queue ends the watch, and hides any datagrams that came with it.
      this.stopWatching?.();
      this.watch(headers);
      this.readReports(headers[0] as MessageHeader);
      if (!this.isClosed) receive();
    });
  }

  private readReports(header: MessageHeader): void {
    for (let reads = 0; reads < TURN.reads && !this.isClosed; reads++) {
      const length = this.libc.recvmsg(this.fd, header.bytes, MSG_ERRQUEUE);
      if (length < 0) return;
      const status = header.controlValue(SOL_SOCKET, SO_WIFI_STATUS);
      header.prepareToReceive();
      if (status === undefined || length < REPORTED_AT.payload) continue;
      const to = this.addresses.textOf(header.data, REPORTED_AT.destination);
      this.listener.reported(part(header.data, REPORTED_AT.payload, length), to, status !== 0);
    }
  }

  private receiveSome(headers: readonly MessageHeader[]): void {
    const { bytes: first } = headers[0] as MessageHeader;
    for (
      let reads = 0, bytes = 0;
      reads < TURN.reads && bytes < TURN.bytes;
      reads += headers.length
    ) {
      const count = this.libc.recvmmsg(this.fd, first, headers.length);
      if (count < 0 && count !== -system.errno.EAGAIN) this.listener.failed();
      for (let at = 0; at < count; at++) bytes += this.unload(headers[at] as MessageHeader);
      if (count < headers.length || this.isClosed) return;
    }
  }

  /** Hands over the datagrams of one train, and returns its length. */
  private unload(header: MessageHeader): number {
    const { name, data, receivedBytes } = header;
    const step = header.controlValue(SOL_UDP, UDP_GRO) ?? receivedBytes;
    header.prepareToReceive();
    const from = this.addresses.textOf(name);
    const isFromSharedPort = this.addresses.hasSharedPort(name);
    for (let at = 0; at < receivedBytes && !this.isClosed; at += step) {
      const datagram = part(data, at, Math.min(receivedBytes, at + step));
      this.listener.datagram(datagram, from, isFromSharedPort);
    }
    return receivedBytes;
  }
}
