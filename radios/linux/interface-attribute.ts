// What sysfs and procfs say of a network interface.
import { existsSync, readFileSync } from 'node:fs';

export function readAttribute(name: string, attribute: string): string | undefined {
  return read(`/sys/class/net/${name}/${attribute}`);
}

/** The bridge or bond that it is a port of. What arrives at a port is handed to that, and to no socket of its own. */
export function masterOf(name: string): string | undefined {
  const isPort = ['brport', 'bonding_slave'].some((kind) =>
    existsSync(`/sys/class/net/${name}/${kind}`),
  );
  const [, master] =
    (isPort && /^INTERFACE=(.+)$/m.exec(readAttribute(name, 'master/uevent') ?? '')) || [];
  return master && (masterOf(master) ?? master);
}

/** Whether it drops an IPv4 packet unless the best route back to the sender leaves by it (RFC 3704). */
export function filtersStrictly(name: string | undefined): boolean {
  const modeOf = (scope: string): number =>
    Number(read(`/proc/sys/net/ipv4/conf/${scope}/rp_filter`));
  return name !== undefined && Math.max(modeOf('all'), modeOf(name)) === 1;
}

/** The setting to turn on, if the host would not pass on this interface's packets for such an address. */
export function missingForwarding(name: string, address: Uint8Array): string | undefined {
  const isIpv4 = address.length === 4;
  if (read(`/proc/sys/net/${isIpv4 ? `ipv4/conf/${name}` : 'ipv6/conf/all'}/forwarding`) !== '0')
    return undefined;
  return isIpv4 ? 'net.ipv4.ip_forward' : 'net.ipv6.conf.all.forwarding';
}

function read(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
}
