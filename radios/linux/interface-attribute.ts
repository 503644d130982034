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

function read(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
}
