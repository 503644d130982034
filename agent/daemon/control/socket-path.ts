import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Config } from '../config/schema.js';

const SYSTEM_FOLDER = '/run/forehop';

/** Where an agent with this configuration listens. A service's user is given the system's folder. */
export function socketPathOf({ socket, network = 'default', id }: Config): string {
  const uid = process.getuid?.() ?? 0;
  const isSystem = uid === 0 || statSync(SYSTEM_FOLDER, { throwIfNoEntry: false })?.uid === uid;
  return socket ?? join(isSystem ? SYSTEM_FOLDER : `/tmp/forehop-${uid}`, `${network}-${id}.sock`);
}
