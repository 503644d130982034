import type { Fix } from '../../../hal/position.js';
import type { RadioDetails } from '../../../hal/radio.js';
import { rounded } from '../../protocol/support/numbers.js';
import type { Config } from '../config/schema.js';
import { openPosition } from '../drivers/position.js';
import type { Examination, Finding } from './finding.js';

export async function examinePosition(
  config: NonNullable<Config['position']>,
): Promise<Examination> {
  const source = await openPosition(config);
  return {
    get isDone() {
      return !source.problem;
    },
    finding: () => positionFinding(config.type, source, source.fix()),
    close: () => source.close(),
  };
}

export function positionFinding(
  type: string,
  { problem, details }: { readonly problem?: string; readonly details: RadioDetails },
  fix: Fix | undefined,
): Finding {
  const place = fix && {
    latitudeDeg: rounded(fix.latitudeDeg, 6),
    longitudeDeg: rounded(fix.longitudeDeg, 6),
  };
  return { device: `position (${type})`, problem, found: { ...place, ...details } };
}
