// IP addresses as text.
import ipaddr from 'ipaddr.js';
import type { Prefix } from '../codecs/ip/prefix.js';

export function formatAddress(address: Uint8Array): string {
  return ipaddr.fromByteArray([...address]).toString();
}

export function formatPrefix({ address, bits }: Prefix): string {
  return `${formatAddress(address)}/${bits}`;
}

/** A socket of both versions writes an IPv4 address as `::ffff:192.0.2.1`, which is read as IPv4 here. */
export function parseAddress(text: string): Uint8Array | undefined {
  return ipaddr.isValid(text) ? Uint8Array.from(ipaddr.process(text).toByteArray()) : undefined;
}
