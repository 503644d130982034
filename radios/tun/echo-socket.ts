import { randomBytes } from 'node:crypto';
import { closeSync, constants } from 'node:fs';
import { sameBytes } from '../../codecs/bytes.js';
import { checksum } from '../../codecs/ip/checksum.js';
import { PROTOCOL } from '../../codecs/ip/packet.js';
import type { EchoProbe } from '../../hal/ip-device.js';
import {
  AF_INET,
  AF_INET6,
  loadLibc,
  SOCK_CLOEXEC,
  SOCK_DGRAM,
  SOCK_RAW,
  SOL_SOCKET,
} from '../linux/libc.js';
import { PacketDescriptor } from '../linux/packet-descriptor.js';

const SO_BINDTODEVICE = 25;
const ECHO = { 4: { request: 8, reply: 0 }, 6: { request: 128, reply: 129 } } as const;
const HEADER_BYTES = 8;
/** The payload, by which we know our own replies from those to other programs. */
const TOKEN_BYTES = 4;
const MAX_REPLY_BYTES = 128;
/** A socket keeps the source address that it began with, so one that has had no answer for this long is replaced. */
const REOPEN_MS = 3000;
const NO_PERMISSION =
  'no permission to send ICMP; run as root, or grant CAP_NET_RAW (systemd: AmbientCapabilities=CAP_NET_RAW)';

/** Pings one address through one interface, which the host's other routes cannot override. */
export class EchoSocket implements EchoProbe {
  problem?: string;
  private readonly version: 4 | 6;
  private readonly token = randomBytes(TOKEN_BYTES);
  private descriptor?: PacketDescriptor;
  private boundTo?: string;
  private seq = 0;
  private aliveAtMs = 0;

  constructor(
    readonly address: Uint8Array,
    /** The interface to use now, or undefined if there is no way. */
    private readonly way: () => string | undefined,
    private readonly answered: () => void,
  ) {
    this.version = address.length === 4 ? 4 : 6;
  }

  send(): void {
    const name = this.way();
    if (name !== this.boundTo || performance.now() - this.aliveAtMs > REOPEN_MS) this.close();
    if (name !== undefined && !this.descriptor) this.open(name);
    const request = Buffer.alloc(HEADER_BYTES + TOKEN_BYTES);
    request.writeUInt8(ECHO[this.version].request);
    request.set(this.token.subarray(0, 2), 4);
    request.writeUInt16BE(this.seq++ & 0xffff, 6);
    request.set(this.token, HEADER_BYTES);
    // The kernel puts in that of ICMPv6, which covers the addresses.
    if (this.version === 4) request.writeUInt16BE(checksum(request), 2);
    if (!this.descriptor?.write(request)) this.close();
  }

  /** The next request opens a new socket, which takes up a change of the interface's address. */
  close(): void {
    this.descriptor?.close();
    this.descriptor = this.boundTo = undefined;
  }

  private open(name: string): void {
    const libc = loadLibc();
    const [family, protocol] =
      this.version === 4 ? [AF_INET, PROTOCOL.icmp] : [AF_INET6, PROTOCOL.icmpv6];
    const openAs = (type: number): number =>
      libc.socket(family, type | SOCK_CLOEXEC | constants.O_NONBLOCK, protocol);
    // The first kind is only for the groups in `ping_group_range`, and the second needs CAP_NET_RAW.
    const unprivileged = openAs(SOCK_DGRAM);
    const fd = unprivileged >= 0 ? unprivileged : openAs(SOCK_RAW);
    this.problem = fd < 0 ? NO_PERMISSION : undefined;
    if (fd < 0) return;
    const peer = Buffer.alloc(this.version === 4 ? 16 : 28);
    peer.writeUInt16LE(family);
    peer.set(this.address, this.version === 4 ? 4 : 8);
    const errno =
      libc.setOption(fd, SOL_SOCKET, SO_BINDTODEVICE, Buffer.from(name)) || libc.connect(fd, peer);
    if (errno !== 0) return closeSync(fd);
    [this.descriptor, this.boundTo] = [new PacketDescriptor(fd, MAX_REPLY_BYTES), name];
    this.aliveAtMs = performance.now();
    const close = (): void => this.close();
    this.descriptor.listen({ packet: (bytes) => this.receive(bytes), failed: close, gone: close });
  }

  /** A raw IPv4 socket gives the IP header too, so the reply is read from its end. */
  private receive(bytes: Buffer): void {
    const type = bytes[bytes.length - TOKEN_BYTES - HEADER_BYTES];
    if (type !== ECHO[this.version].reply || !sameBytes(this.token, bytes.subarray(-TOKEN_BYTES)))
      return;
    this.aliveAtMs = performance.now();
    this.answered();
  }
}
