import { bearingDeg, turnDeg } from '../codecs/geo.js';
import type { ChannelModel } from './channel-model.js';
import type { Movement } from './movement.js';

/** Where a steered antenna really points now, in degrees clockwise from north. */
export type Pointing = () => number;

interface End {
  readonly movement: Movement;
  readonly pointing?: Pointing;
}

/**
 * What two antennas lose by not pointing right at each other. One that is not steered aims itself
 * every `aimEveryMs`, and loses by the movement since.
 */
export function beamLossDb(model: ChannelModel, a: End, b: End, nowMs: number): number {
  const { beamWidthDeg, aimEveryMs } = model;
  const lineDeg = lineAt(a, b, nowMs);
  const aimedDeg = lineAt(a, b, aimEveryMs > 0 ? nowMs - (nowMs % aimEveryMs) : 0);
  return (
    lossDb(turnDeg(lineDeg, a.pointing?.() ?? aimedDeg), beamWidthDeg) +
    lossDb(turnDeg(lineDeg, b.pointing ? b.pointing() + 180 : aimedDeg), beamWidthDeg)
  );
}

function lineAt(from: End, to: End, atMs: number): number {
  const [a, b] = [from.movement(atMs), to.movement(atMs)];
  return bearingDeg(b.x - a.x, b.y - a.y);
}

/** An antenna is 3 dB down at the beam's edge, and has no side lobes. */
function lossDb(offDeg: number, beamWidthDeg: number): number {
  return Math.abs(offDeg) > beamWidthDeg / 2 ? Infinity : 12 * (offDeg / beamWidthDeg) ** 2;
}
