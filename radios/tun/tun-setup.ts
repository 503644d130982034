import { sameBytes } from '../../codecs/bytes.js';
import { contains, lastAddressOf, networkOf, samePrefix } from '../../codecs/ip/prefix.js';
import type { Prefix } from '../../codecs/ip/prefix.js';
import {
  changeAddress,
  changeRoute,
  raiseLink,
  RTN,
  stopAddressGeneration,
} from '../../codecs/netlink/rtnetlink.js';
import type { HostLink, HostRoute } from '../../codecs/netlink/rtnetlink.js';
import type { OutsideRoute } from '../../hal/ip-device.js';
import { formatAddress, formatPrefix } from '../ip-text.js';
import type { HostTables } from '../linux/host-tables.js';
import { leadsOn, onwardRoutes } from './onward-routes.js';
import { QUEUE_PACKETS } from './tun-queues.js';
import { bypassRoutes, isBypass, meshRoutes, rivalOf } from './wanted-routes.js';

export interface TunSettings {
  readonly name: string;
  readonly addresses: readonly Prefix[];
  readonly mtuBytes: number;
}

export interface Wanted {
  /** The prefixes that lead into the mesh. */
  readonly prefixes: readonly Prefix[];
  /** The addresses that must stay outside it. */
  readonly carriers: readonly Uint8Array[];
}

/** What one round has found. */
export interface Findings {
  /** What had been in place, was gone, and is back. */
  readonly restored: string[];
  /** What the kernel refuses, each with its cure. */
  readonly problems: string[];
}

/**
 * Holds the host to what the mesh needs of it. Each round compares the kernel's tables with what is
 * wanted, and changes only the difference. Whatever others have added is left alone.
 */
export class TunSetup {
  /** The host's routes that lead elsewhere than into the mesh, as of the last round. */
  outside: readonly HostRoute[] = [];
  /** Those that a packet from the mesh can meet. */
  onward: readonly OutsideRoute[] = [];
  /** The addresses and routes that were in place after the last round, by their description. */
  private placed = new Set<string>();
  private bypasses: readonly HostRoute[] = [];
  private isFirstRound = true;

  constructor(
    private readonly tables: HostTables,
    private readonly settings: TunSettings,
  ) {}

  reconcile(link: HostLink, wanted: Wanted): Findings {
    const round = { restored: [], problems: [], placed: new Set<string>() };
    this.holdLink(link, round);
    const addresses = this.holdAddresses(link.index, round);
    this.holdRoutes(link.index, addresses, wanted, round);
    [this.placed, this.isFirstRound] = [round.placed, false];
    return round;
  }

  get hasBypasses(): boolean {
    return this.bypasses.length > 0;
  }

  /** All else goes with the interface. */
  removeBypasses(): void {
    for (const route of this.bypasses) this.tables.change(changeRoute('remove', route));
  }

  /** A larger MTU does no harm, as the agent answers an oversize packet itself. */
  private holdLink(link: HostLink, round: Round): void {
    const { name, mtuBytes } = this.settings;
    const isRight = link.isUp && link.mtuBytes >= mtuBytes;
    this.hold(`the interface ${name}`, isRight, round, () => {
      // A random link-local address would name no node. This fails where there is no IPv6, which is as good.
      this.tables.change(stopAddressGeneration(link.index));
      return this.tables.change(raiseLink(link.index, mtuBytes, QUEUE_PACKETS));
    });
  }

  /** Returns those that the interface has afterwards. */
  private holdAddresses(index: number, round: Round): Prefix[] {
    const { tables } = this;
    const present = tables.addresses().filter((one) => one.index === index);
    const locals = tables.routes().filter((one) => one.index === index && one.type === RTN.local);
    return this.settings.addresses.filter((prefix) => {
      const found = present.find((one) => samePrefix(one.prefix, prefix));
      // Without its local route an address receives nothing. The kernel makes that when it is added.
      const hasRoute = locals.some((one) => sameBytes(one.prefix.address, prefix.address));
      const isWhole = !!found && (hasRoute || !!found.isTentative);
      const broadcast = prefix.address.length === 4 ? lastAddressOf(prefix) : undefined;
      return this.hold(`the address ${formatPrefix(prefix)}`, isWhole, round, () => {
        if (found) tables.change(changeAddress('remove', found));
        const error = tables.change(changeAddress('add', { index, prefix }, broadcast));
        return error && !broadcast ? this.explainIpv6(error) : error;
      });
    });
  }

  private holdRoutes(index: number, addresses: Prefix[], wanted: Wanted, round: Round): void {
    const { tables } = this;
    const all = tables.routes();
    const isOurs = (route: HostRoute): boolean => route.index === index || isBypass(route);
    const theirs = all.filter((route) => !isOurs(route));
    this.outside = theirs.filter(leadsOn);
    this.onward = onwardRoutes(theirs, tables.rules(), this.settings);
    for (const subnet of addresses) {
      const rival = rivalOf(subnet, theirs);
      if (rival)
        round.problems.push(
          `the host's route ${formatPrefix(rival.prefix)} takes packets for ${formatPrefix(networkOf(subnet))} away from the mesh; remove it, or give the mesh another subnet`,
        );
    }
    const present = new Map(all.filter(isOurs).map((route) => [describe(route), route]));
    // A run that was killed may have left bypass routes behind.
    const isMadeByUs = (route: HostRoute): boolean =>
      this.placed.has(describe(route)) || (this.isFirstRound && isBypass(route));
    const inside = meshRoutes(index, addresses, wanted.prefixes);
    const others = all.filter((route) => route.index === index && !isMadeByUs(route));
    const isOutside = (carrier: Uint8Array): boolean =>
      !addresses.some((subnet) => contains(subnet, carrier));
    this.bypasses = bypassRoutes(
      wanted.carriers.filter(isOutside),
      [...inside, ...others],
      this.outside,
    );
    // The bypasses come first, so that no datagram of a radio meets a new route without its own.
    const routes = [...this.bypasses, ...inside];
    for (const [what, route] of new Map(routes.map((one) => [describe(one), one]))) {
      this.hold(what, present.delete(what), round, () => {
        const error = tables.change(changeRoute('add', route));
        return error === 'EEXIST' ? undefined : error;
      });
    }
    for (const route of present.values())
      if (isMadeByUs(route)) tables.change(changeRoute('remove', route));
  }

  /** Makes something that is not there, and says whether it is there now. `make` gives the reason if it fails. */
  private hold(
    what: string,
    isThere: boolean,
    round: Round,
    make: () => string | undefined,
  ): boolean {
    const error = isThere ? undefined : make();
    if (error) round.problems.push(`cannot set up ${what}: ${error}`);
    else round.placed.add(what);
    if (!isThere && !error && this.placed.has(what)) round.restored.push(what);
    return !error;
  }

  private explainIpv6(error: string): string {
    const { name } = this.settings;
    if (error === 'EACCES')
      return `IPv6 is off on ${name}; run "sysctl net.ipv6.conf.${name}.disable_ipv6=0"`;
    if (error === 'EOPNOTSUPP' || error === 'ENOTSUP' || error === 'EAFNOSUPPORT')
      return 'this kernel has no IPv6; boot it without ipv6.disable=1, or remove the address';
    return error;
  }
}

type Round = Findings & { readonly placed: Set<string> };

/** Tells apart all the routes that we make. */
function describe(route: HostRoute): string {
  const { prefix, gateway, index, metric } = route;
  const via = gateway ? ` via ${formatAddress(gateway)}` : '';
  const way = isBypass(route) ? `${via} on interface ${index}` : '';
  return `the route ${formatPrefix(prefix)}${way} (metric ${metric})`;
}
