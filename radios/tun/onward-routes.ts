// Which of the host's routes a packet can take that has come out of the mesh.
import { covers } from '../../codecs/ip/prefix.js';
import type { Prefix } from '../../codecs/ip/prefix.js';
import { RT_TABLE, RTN } from '../../codecs/netlink/rtnetlink.js';
import type { HostRoute, HostRule } from '../../codecs/netlink/rtnetlink.js';
import type { OutsideRoute } from '../../hal/ip-device.js';

const LEADING_ON: readonly number[] = [RTN.unicast, RTN.local];
const REJECTING: readonly number[] = [RTN.blackhole, RTN.unreachable, RTN.prohibit];

interface MeshInterface {
  readonly name: string;
  readonly addresses: readonly Prefix[];
}

/** Of several routes to one prefix in one table, only the best counts, since the kernel takes no other. */
export function onwardRoutes(
  routes: readonly HostRoute[],
  rules: readonly HostRule[],
  mesh: MeshInterface,
): OutsideRoute[] {
  const matching = rules.filter((rule) => matches(rule, mesh) !== rule.isInverted);
  const isConsulted = ({ table, prefix }: HostRoute): boolean =>
    table === RT_TABLE.main ||
    table === RT_TABLE.local ||
    matching.some((rule) => rule.table === table && rule.addressBytes === prefix.address.length);
  const keyOf = ({ table, prefix }: HostRoute): string =>
    `${table} ${prefix.address.join()}/${prefix.bits}`;
  const usable = routes.filter(
    (route) => isConsulted(route) && (leadsOn(route) || REJECTING.includes(route.type)),
  );
  const leastMetrics = new Map<string, number>();
  for (const route of usable)
    leastMetrics.set(
      keyOf(route),
      Math.min(route.metric, leastMetrics.get(keyOf(route)) ?? Infinity),
    );
  return usable
    .filter((route) => route.metric === leastMetrics.get(keyOf(route)))
    .map((route) => ({
      prefix: route.prefix,
      isLocal: route.type === RTN.local,
      isDead: !!route.isDead || !leadsOn(route),
    }));
}

export function leadsOn({ type }: HostRoute): boolean {
  return LEADING_ON.includes(type);
}

function matches(
  { source, input, isForMarked }: HostRule,
  { name, addresses }: MeshInterface,
): boolean {
  return (
    !isForMarked &&
    (input ?? name) === name &&
    (!source || addresses.some((subnet) => covers(source, subnet)))
  );
}
