// Which routes the host must have for the mesh, given those that it has of its own.
import { contains, covers, networkOf, wholePrefix } from '../../codecs/ip/prefix.js';
import type { Prefix } from '../../codecs/ip/prefix.js';
import { RT_TABLE, RTN, RTPROT } from '../../codecs/netlink/rtnetlink.js';
import type { HostRoute } from '../../codecs/netlink/rtnetlink.js';

/** Above what DHCP clients use, so the host's own uplink wins over a gateway in the mesh. */
const MESH_METRIC = 5000;
/** What Linux gives the IPv6 routes that it makes itself. */
const KERNEL_IPV6_METRIC = 256;
/** Marks the bypass routes as ours. No routing daemon has this number. */
const BYPASS_PROTOCOL = 70;
const IPV4_MULTICAST = { address: Uint8Array.of(224, 0, 0, 0), bits: 4 };
const IPV6_MULTICAST = { address: Uint8Array.of(0xff, ...new Uint8Array(15)), bits: 8 };

export function isBypass({ protocol }: HostRoute): boolean {
  return protocol === BYPASS_PROTOCOL;
}

/**
 * The routes into the interface that has these addresses. One of a family in which it has no address
 * would only swallow the host's packets.
 */
export function meshRoutes(
  index: number,
  addresses: readonly Prefix[],
  prefixes: readonly Prefix[],
): HostRoute[] {
  const hasFamilyOf = ({ address }: Prefix): boolean =>
    addresses.some((own) => own.address.length === address.length);
  const ours = { index, table: RT_TABLE.main, type: RTN.unicast, protocol: RTPROT.boot };
  const kernels = { ...ours, protocol: RTPROT.kernel, metric: KERNEL_IPV6_METRIC };
  const subnets = addresses.map((own) => ({
    ...kernels,
    prefix: networkOf(own),
    ...(own.address.length === 4 && { metric: 0, source: own.address }),
  }));
  return [
    ...subnets,
    { ...kernels, prefix: IPV6_MULTICAST, table: RT_TABLE.local, type: RTN.multicast },
    // Multicast that names no interface comes here, unless the host has another route for it.
    ...[IPV4_MULTICAST, ...prefixes].map((prefix) => ({ ...ours, prefix, metric: MESH_METRIC })),
  ].filter(({ prefix }) => hasFamilyOf(prefix));
}

/** A route of the host's that wins over the one to this subnet of the mesh, for all or some of it. */
export function rivalOf(subnet: Prefix, theirs: readonly HostRoute[]): HostRoute | undefined {
  const isIpv6 = subnet.address.length === 16;
  // Every interface has a link-local subnet.
  if (isIpv6 && subnet.address[0] === 0xfe) return undefined;
  return theirs.find(
    ({ table, prefix, metric }) =>
      table === RT_TABLE.main &&
      covers(subnet, prefix) &&
      (prefix.bits > subnet.bits || metric <= (isIpv6 ? KERNEL_IPV6_METRIC : 0)),
  );
}

/** A host route for each of these addresses that a route into the mesh would otherwise take from the outside. */
export function bypassRoutes(
  addresses: readonly Uint8Array[],
  inside: readonly HostRoute[],
  outside: readonly HostRoute[],
): HostRoute[] {
  return addresses.flatMap((address) => {
    const [rival, way] = [bestRoute(inside, address), bestRoute(outside, address)];
    const isOwn = outside.some(
      ({ type, prefix }) => type === RTN.local && contains(prefix, address),
    );
    if (!rival || !way || isOwn || preference(way, rival) < 0) return [];
    const prefix = wholePrefix(address);
    return { ...way, prefix, protocol: BYPASS_PROTOCOL, metric: MESH_METRIC - 1 };
  });
}

/** The one that the kernel would choose from these, going by its main table. */
export function bestRoute(
  routes: readonly HostRoute[],
  address: Uint8Array,
): HostRoute | undefined {
  return routes
    .filter(({ table, prefix }) => table === RT_TABLE.main && contains(prefix, address))
    .sort(preference)[0];
}

function preference(a: HostRoute, b: HostRoute): number {
  return b.prefix.bits - a.prefix.bits || a.metric - b.metric;
}
