import { readFileSync } from 'node:fs';

/** What sysfs says of a network interface, if it says anything. */
export function readAttribute(name: string, attribute: string): string | undefined {
  try {
    return readFileSync(`/sys/class/net/${name}/${attribute}`, 'utf8').trim();
  } catch {
    return undefined;
  }
}
