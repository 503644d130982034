// The text forms of addresses.
import { isIPv4, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Prefix } from '../../../codecs/ip/prefix.js';
import type { Endpoint } from '../../../radios/datagram-socket.js';

const ENDPOINT = /^(?:(?:\[(?<ipv6>[^\]]+)\]|(?<host>[\w.-]+)):)?(?<port>\d{1,5})$/;

/** `host:port` or `[ipv6]:port`; a bare port too, where there is a default host. */
export function parseEndpoint(text: string, defaultHost?: string): Endpoint | undefined {
  const { ipv6, host = defaultHost, port } = ENDPOINT.exec(text)?.groups ?? {};
  if (!(Number(port) >= 1 && Number(port) <= 0xffff)) return undefined;
  const name = ipv6 === undefined ? hostName(host) : shortIpv6(ipv6);
  return name ? { host: name, port: Number(port) } : undefined;
}

/** A serial port that a server offers, as `tcp://host:port`. */
export function parseTcpPath(path: string): Endpoint | undefined {
  const endpoint = /^tcp:\/\/([^/]+)\/?$/i.exec(path)?.[1];
  return endpoint ? parseEndpoint(endpoint) : undefined;
}

function hostName(host = ''): string | undefined {
  if (host === 'localhost') return '127.0.0.1';
  return /^[\d.]+$/.test(host) && !isIPv4(host) ? undefined : host;
}

/** In the form that the kernel reports, so that a peer's datagrams are recognised. */
function shortIpv6(text: string): string | undefined {
  return isIPv6(text) ? ipaddr.IPv6.parse(text).toRFC5952String() : undefined;
}

/** An "@" past the host means that part of a password would be taken for the host, and logged. */
export function isBrokerUrl(text: string): boolean {
  try {
    const { username, password, pathname, search, hash } = new URL(text);
    decodeURIComponent(`${username}:${password}`);
    return /^(mqtts?|wss?):\/\/[^/]/i.test(text) && !`${pathname}${search}${hash}`.includes('@');
  } catch {
    return false;
  }
}

/** CIDR form. A bare address is a prefix of its whole length. */
export function parsePrefix(text: string): Prefix | undefined {
  const { host = '', length } =
    /^(?<host>[^/%]+)(?:\/(?<length>\d{1,3}))?$/.exec(text)?.groups ?? {};
  if (!isIPv4(host) && !isIPv6(host)) return undefined;
  const address = Uint8Array.from(ipaddr.parse(host).toByteArray());
  const bits = Number(length ?? 8 * address.length);
  return bits <= 8 * address.length ? { address, bits } : undefined;
}

/** For text that the configuration check has passed. */
export function checked<T>(parsed: T | undefined): T {
  if (parsed === undefined) throw new Error('the configuration was not checked');
  return parsed;
}

export interface PortRange {
  readonly first: number;
  readonly last: number;
}

/** Reads `14550` or `14550-14559`, also with the dash that a word processor makes. The range may be backward. */
export function parsePortRange(text: string): PortRange | undefined {
  const [, from, to = from] = /^(\d{1,5})(?:\s*[-–:]\s*(\d{1,5}))?$/.exec(text) ?? [];
  const [first, last] = [Number(from), Number(to)];
  return [first, last].every((port) => port >= 1 && port <= 0xffff) ? { first, last } : undefined;
}
