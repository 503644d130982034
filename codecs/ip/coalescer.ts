import { part } from '../slabs.js';
import { fieldsOf, sumOf } from './checksum.js';
import { IPV4, IPV6, isIpv4, KIND, NEEDS_CHECKSUM, OFFLOAD } from './offload.js';
import { OFFLOAD_HEADER_BYTES, pseudoHeaderSum, setLength } from './offload.js';
import { TCP, TCP_FLAG, tcpHeaderBytes } from './offload.js';
import { IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, PROTOCOL } from './packet.js';

const MAX_PACKET_BYTES = 65_535;
const PLAIN_IPV4 = 0x45;
const DONT_FRAGMENT = 0x4000;
/** The header of an ordinary packet. */
const AS_IT_IS = new Uint8Array(OFFLOAD_HEADER_BYTES);

/** Joins consecutive segments of a TCP stream into one packet for the host; see offload.ts. */
export class Coalescer {
  private readonly buffer = Buffer.allocUnsafeSlow(OFFLOAD_HEADER_BYTES + MAX_PACKET_BYTES);
  private readonly header = fieldsOf(this.buffer);
  private readonly joined = this.buffer.subarray(OFFLOAD_HEADER_BYTES);
  private readonly fields = fieldsOf(this.joined);
  private count = 0;
  private length = 0;
  private tcpAt = 0;
  private dataAt = 0;
  private segmentBytes = 0;

  /** `write` must not keep the bytes. */
  constructor(private readonly write: (bytes: Uint8Array, packets: number) => void) {}

  get isEmpty(): boolean {
    return this.count === 0;
  }

  /** Keeps the packet only if another could be joined to it. */
  push(packet: Uint8Array): void {
    const fields = fieldsOf(packet);
    const tcpAt = plainDataSegment(packet, fields);
    if (tcpAt && this.count > 0 && this.isNext(packet, fields)) this.append(packet);
    else this.begin(packet, tcpAt ?? 0);
    const isLast = !tcpAt || fields.getUint8(tcpAt + TCP.flags) & TCP_FLAG.push;
    if (isLast || packet.length - this.dataAt < this.segmentBytes) this.flush();
  }

  flush(): void {
    const { count, length } = this;
    if (count === 0) return;
    this.count = 0;
    if (count > 1) this.describe();
    else this.buffer.set(AS_IT_IS);
    this.write(part(this.buffer, 0, OFFLOAD_HEADER_BYTES + length), count);
  }

  private begin(packet: Uint8Array, tcpAt: number): void {
    this.flush();
    this.joined.set(packet);
    this.count = 1;
    this.length = packet.length;
    this.tcpAt = tcpAt;
    this.dataAt = tcpAt + tcpHeaderBytes(packet, tcpAt);
    this.segmentBytes = packet.length - this.dataAt;
  }

  private append(packet: Uint8Array): void {
    const flagsAt = this.tcpAt + TCP.flags;
    this.joined.set(part(packet, this.dataAt, packet.length), this.length);
    this.joined[flagsAt] = packet[flagsAt] ?? 0;
    this.length += packet.length - this.dataAt;
    this.count++;
  }

  /** The headers must be the same but for lengths, checksums, the IPv4 id, and the push flag. */
  private isNext(packet: Uint8Array, fields: DataView): boolean {
    const { tcpAt, dataAt, length } = this;
    const dataBytes = packet.length - dataAt;
    if (dataBytes <= 0 || dataBytes > this.segmentBytes) return false;
    const seq = (this.fields.getUint32(tcpAt + TCP.seq) + length - dataAt) >>> 0;
    const isV4 = tcpAt === IPV4_HEADER_BYTES;
    return (
      length + dataBytes <= MAX_PACKET_BYTES &&
      this.matches(packet, 0, isV4 ? IPV4.length : IPV6.length) &&
      (!isV4 || this.matches(packet, IPV4.fragment, IPV4.sum)) &&
      this.matches(packet, isV4 ? IPV4.source : IPV6.protocol, tcpAt + TCP.seq) &&
      fields.getUint32(tcpAt + TCP.seq) === seq &&
      this.matches(packet, tcpAt + TCP.ack, tcpAt + TCP.flags) &&
      this.matches(packet, tcpAt + TCP.flags + 1, tcpAt + TCP.sum) &&
      this.matches(packet, tcpAt + TCP.sum + 2, dataAt)
    );
  }

  private matches(packet: Uint8Array, from: number, to: number): boolean {
    for (let at = from; at < to; at++) if (packet[at] !== this.joined[at]) return false;
    return true;
  }

  private describe(): void {
    const { header, fields, tcpAt, length } = this;
    header.setUint8(OFFLOAD.flags, NEEDS_CHECKSUM);
    header.setUint8(OFFLOAD.kind, isIpv4(this.joined) ? KIND.tcpV4 : KIND.tcpV6);
    header.setUint16(OFFLOAD.headers, this.dataAt, true);
    header.setUint16(OFFLOAD.size, this.segmentBytes, true);
    header.setUint16(OFFLOAD.sumFrom, tcpAt, true);
    header.setUint16(OFFLOAD.sumAt, TCP.sum, true);
    setLength(fields, 0, length);
    fields.setUint16(tcpAt + TCP.sum, pseudoHeaderSum(fields, tcpAt, length));
  }
}

/**
 * Where the TCP header starts, in a packet that carries data and nothing out of the ordinary. The
 * host checks no checksum of a joined packet, so we do.
 */
function plainDataSegment(packet: Uint8Array, fields: DataView): number | undefined {
  const { length } = packet;
  const tcpAt = isIpv4(packet) ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES;
  const headerBytes = tcpHeaderBytes(packet, tcpAt);
  if (headerBytes < TCP.leastBytes || length <= tcpAt + headerBytes) return undefined;
  const isPlain =
    (isIpv4(packet) ? isPlainIpv4(fields) : isPlainIpv6(fields)) &&
    (fields.getUint8(tcpAt + TCP.flags) & ~TCP_FLAG.push) === TCP_FLAG.ack &&
    sumOf(fields, tcpAt, length, pseudoHeaderSum(fields, tcpAt, length)) === 0xffff;
  return isPlain ? tcpAt : undefined;
}

function isPlainIpv4(fields: DataView): boolean {
  return (
    fields.getUint8(0) === PLAIN_IPV4 &&
    fields.getUint8(IPV4.protocol) === PROTOCOL.tcp &&
    fields.getUint16(IPV4.length) === fields.byteLength &&
    // Without it the ids matter, and joining loses them.
    fields.getUint16(IPV4.fragment) === DONT_FRAGMENT &&
    sumOf(fields, 0, IPV4_HEADER_BYTES) === 0xffff
  );
}

function isPlainIpv6(fields: DataView): boolean {
  return (
    fields.getUint8(0) >> 4 === 6 &&
    fields.getUint8(IPV6.protocol) === PROTOCOL.tcp &&
    fields.getUint16(IPV6.length) === fields.byteLength - IPV6_HEADER_BYTES
  );
}
