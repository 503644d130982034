import type { Radio } from '../../../hal/radio.js';
import { openAntenna } from '../drivers/antenna.js';
import type { AntennaConfig } from '../drivers/antenna.js';
import type { Examination } from './finding.js';

/** Asks a rotator where it points, and does not turn it. */
export async function examineAntenna(config: AntennaConfig, radio: Radio): Promise<Examination> {
  const { rotator, close } = await openAntenna(config, radio);
  return {
    get isDone() {
      return !!rotator.direction;
    },
    finding() {
      const {
        direction,
        travel,
        problem = 'it has not said where it points; try a longer --wait-ms',
      } = rotator;
      const travelDeg = travel && `${travel.least.azimuthDeg} to ${travel.most.azimuthDeg}`;
      return {
        device: `antenna of ${radio.name}`,
        problem: direction ? rotator.problem : problem,
        found: { ...direction, travelDeg },
      };
    },
    close,
  };
}
