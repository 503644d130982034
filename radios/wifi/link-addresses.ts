import ipaddr from 'ipaddr.js';
import { readUint } from '../../codecs/bytes.js';
import { AF_INET6 } from '../linux/libc.js';
import { SOCKADDR_BYTES } from '../linux/message-header.js';

/** Where the fields of a `sockaddr_in6` start. */
const AT = { port: 2, address: 8, scope: 24 } as const;
const ADDRESS_BYTES = 16;
const MAX_REMEMBERED = 512;

/** The IPv6 addresses of one link, as text and as the kernel has them. */
export class LinkAddresses {
  private readonly peers = new Map<string, Uint8Array>();
  /** By the address's last three bytes, which nearly always tell the nodes of one link apart. */
  private readonly texts = new Map<number, { address: Uint8Array; text: string }>();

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
    return readUint(sockaddr, AT.port, 2) === this.port;
  }

  /** The address in a `sockaddr_in6`, or else the one that starts at this offset. */
  textOf(bytes: Buffer, at: number = AT.address): string {
    const key = readUint(bytes, at + ADDRESS_BYTES - 3, 3);
    const known = this.texts.get(key);
    if (known && isAt(bytes, at, known.address)) return known.text;
    const address = Uint8Array.from(bytes.subarray(at, at + ADDRESS_BYTES));
    const text = new ipaddr.IPv6([...address]).toRFC5952String();
    return remember(this.texts, key, { address, text }).text;
  }
}

function isAt(bytes: Uint8Array, from: number, address: Uint8Array): boolean {
  for (let at = 0; at < ADDRESS_BYTES; at++) if (bytes[from + at] !== address[at]) return false;
  return true;
}

function remember<Key, Value>(memory: Map<Key, Value>, key: Key, value: Value): Value {
  if (memory.size >= MAX_REMEMBERED) memory.clear();
  memory.set(key, value);
  return value;
}
