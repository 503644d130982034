import ipaddr from 'ipaddr.js';
import { AF_INET6 } from '../linux/libc.js';
import { SOCKADDR_BYTES } from '../linux/message-header.js';

/** Where the fields of a `sockaddr_in6` start. */
const AT = { port: 2, address: 8, scope: 24 } as const;
const ADDRESS_BYTES = 16;
const MAX_REMEMBERED = 512;

/** The IPv6 addresses of one link, as text and as the kernel has them. */
export class LinkAddresses {
  private readonly peers = new Map<string, Uint8Array>();
  private readonly texts = new Map<string, string>();

  constructor(
    readonly interfaceName: string,
    private readonly interfaceIndex: number,
    private readonly port: number,
  ) {}

  bytesOf(host: string, port: number): Uint8Array {
    const bytes = Buffer.alloc(SOCKADDR_BYTES);
    bytes.writeUInt16LE(AF_INET6);
    bytes.writeUInt16BE(port, AT.port);
    bytes.set(ipaddr.IPv6.parse(host).toByteArray(), AT.address);
    bytes.writeUInt32LE(this.interfaceIndex, AT.scope);
    return bytes;
  }

  /** The `ipv6_mreq` that joins this group here. */
  membershipOf(group: string): Uint8Array {
    return this.bytesOf(group, 0).subarray(AT.address);
  }

  /** Where the node with this address listens. */
  peer(host: string): Uint8Array {
    return this.peers.get(host) ?? remember(this.peers, host, this.bytesOf(host, this.port));
  }

  /** Whether this sender uses the port that all nodes listen on. */
  hasSharedPort(sockaddr: Buffer): boolean {
    return sockaddr.readUInt16BE(AT.port) === this.port;
  }

  /** The address in a `sockaddr_in6`, or else the one that starts at this offset. */
  textOf(bytes: Buffer, at: number = AT.address): string {
    const key = bytes.toString('latin1', at, at + ADDRESS_BYTES);
    const known = this.texts.get(key);
    if (known) return known;
    const address = new ipaddr.IPv6([...bytes.subarray(at, at + ADDRESS_BYTES)]);
    return remember(this.texts, key, address.toRFC5952String());
  }
}

function remember<T>(memory: Map<string, T>, key: string, value: T): T {
  if (memory.size >= MAX_REMEMBERED) memory.clear();
  memory.set(key, value);
  return value;
}
