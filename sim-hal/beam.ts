import type { ChannelModel } from './channel-model.js';
import type { Movement } from './movement.js';

function bearingDeg(from: Movement, to: Movement, atMs: number): number {
  const [a, b] = [from(atMs), to(atMs)];
  return (Math.atan2(b.y - a.y, b.x - a.x) * 180) / Math.PI;
}

/** What two antennas that were last aimed at each other lose by having moved since. */
export function beamLossDb(model: ChannelModel, a: Movement, b: Movement, nowMs: number): number {
  const { beamWidthDeg, aimEveryMs } = model;
  const aimedAtMs = aimEveryMs > 0 ? nowMs - (nowMs % aimEveryMs) : 0;
  const offDeg = Math.abs(
    ((bearingDeg(a, b, nowMs) - bearingDeg(a, b, aimedAtMs) + 540) % 360) - 180,
  );
  // Each end is 3 dB down at the beam's edge, and there are no side lobes.
  return offDeg > beamWidthDeg / 2 ? Infinity : 2 * 12 * (offDeg / beamWidthDeg) ** 2;
}
