import { join } from 'node:path';
import type { Config } from '../config/schema.js';

/** Where an agent with this configuration listens. */
export function socketPathOf({ socket, network = 'default', id }: Config): string {
  const uid = process.getuid?.() ?? 0;
  const folder = uid === 0 ? '/run/forehop' : `/tmp/forehop-${uid}`;
  return socket ?? join(folder, `${network}-${id}.sock`);
}
