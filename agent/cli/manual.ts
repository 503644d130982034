import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** Where a file of the manual is installed. */
export function manualPath(file: string): string {
  const manifest = createRequire(import.meta.url).resolve('forehop/package.json');
  return join(dirname(manifest), 'firmware-docs', file);
}
