import { addressOfNode, contains } from '../../../codecs/ip/prefix.js';
import type { Prefix } from '../../../codecs/ip/prefix.js';
import type { IpConfig } from '../config/schema.js';
import { checked, parsePrefix } from '../input/addresses.js';

const LINK_LOCAL = checked(parsePrefix('fe80::/64'));

function isLinkLocal({ address }: Prefix): boolean {
  return contains(LINK_LOCAL, address);
}

/** The node's addresses. IPv6 brings a link-local one, which mDNS and others answer to. */
export function addressesOf(config: IpConfig, id: number): Prefix[] {
  const listed = listedAddresses(config);
  const ipv6 = listed.filter((prefix) => prefix.address.length === 16);
  const lacksLinkLocal = ipv6.length > 0 && !ipv6.some(isLinkLocal);
  return lacksLinkLocal ? [...listed, checked(addressOfNode(LINK_LOCAL, id))] : listed;
}

/** Those that mean something without an interface's name, and so can be told to others. */
export function routableAddressesOf(config: IpConfig): Prefix[] {
  return listedAddresses(config).filter((prefix) => !isLinkLocal(prefix));
}

function listedAddresses({ address }: IpConfig): Prefix[] {
  return address.map((text) => checked(parsePrefix(text)));
}
