import { sameBytes } from '../bytes.js';

/** An IPv4 or IPv6 address, of which the first `bits` name the network. */
export interface Prefix {
  readonly address: Uint8Array;
  readonly bits: number;
}

/** The network bits within the address's byte at this index. */
function maskAt(index: number, bits: number): number {
  return (0xff00 >> Math.min(8, Math.max(0, bits - 8 * index))) & 0xff;
}

export function contains({ address: network, bits }: Prefix, address: Uint8Array): boolean {
  if (address.length !== network.length) return false;
  for (let at = 0; 8 * at < bits; at++)
    if (((address[at] ?? 0) ^ (network[at] ?? 0)) & maskAt(at, bits)) return false;
  return true;
}

/** The prefix with its host part cleared. */
export function networkOf({ address, bits }: Prefix): Prefix {
  return { address: Uint8Array.from(address, (byte, at) => byte & maskAt(at, bits)), bits };
}

/** Whether every address of `inner` lies in `outer`. */
export function covers(outer: Prefix, inner: Prefix): boolean {
  return outer.bits <= inner.bits && contains(outer, inner.address);
}

export function samePrefix(a: Prefix, b: Prefix): boolean {
  return a.bits === b.bits && sameBytes(a.address, b.address);
}

/** The prefix that holds only this address. */
export function wholePrefix(address: Uint8Array): Prefix {
  return { address, bits: 8 * address.length };
}

export function lastAddressOf({ address, bits }: Prefix): Uint8Array {
  return Uint8Array.from(address, (byte, at) => byte | ~maskAt(at, bits));
}

/** The two prefixes that are one bit longer. A single address has none. */
export function halvesOf(prefix: Prefix): Prefix[] {
  if (prefix.bits === 8 * prefix.address.length) return [];
  const ends = [networkOf(prefix).address, lastAddressOf(prefix)];
  return ends.map((address) => networkOf({ address, bits: prefix.bits + 1 }));
}

/** The host part as a number. It is exact up to 2^53, far beyond any node id. */
export function hostPart(address: Uint8Array, bits: number): number {
  let host = 0;
  for (let at = bits >> 3; at < address.length; at++)
    host = 256 * host + ((address[at] ?? 0) & ~maskAt(at, bits));
  return host;
}

/** The address of a node in this network, or undefined if its id does not fit. */
export function addressOfNode(prefix: Prefix, id: number): Prefix | undefined {
  const { address, bits } = networkOf(prefix);
  const isIpv4 = address.length === 4;
  // IPv4 keeps the highest host part for broadcast.
  if (id >= 2 ** (8 * address.length - bits) - (isIpv4 ? 1 : 0)) return undefined;
  const withId = (byte: number, at: number): number =>
    byte | ([id & 0xff, id >> 8][address.length - 1 - at] ?? 0);
  return { address: address.map(withId), bits };
}

export function isSubnetBroadcast(prefix: Prefix, address: Uint8Array): boolean {
  const isAllOnes = hostPart(address, prefix.bits) === 2 ** (32 - prefix.bits) - 1;
  return address.length === 4 && isAllOnes && contains(prefix, address);
}

export function packPrefix({ address, bits }: Prefix): Uint8Array {
  return Uint8Array.of(bits, ...address);
}

export function unpackPrefix(packed: Uint8Array): Prefix | undefined {
  const [bits = 0] = packed;
  const address = packed.subarray(1);
  const isValid = (address.length === 4 || address.length === 16) && bits <= 8 * address.length;
  return isValid ? networkOf({ address, bits }) : undefined;
}
