import type { Clock } from '../../../hal/clock.js';
import type { Channel } from '../../../sim-hal/channel.js';
import { convoy } from '../../../sim-hal/mobility/convoy.js';
import { randomWaypoint } from '../../../sim-hal/mobility/random-waypoint.js';
import { grid, scattered, standing } from '../../../sim-hal/mobility/static.js';
import { tdrWalk } from '../../../sim-hal/mobility/tdr.js';
import { distanceM, following } from '../../../sim-hal/movement.js';
import type { Movement, Point, Track } from '../../../sim-hal/movement.js';
import type { SeededRandom } from '../../../sim-hal/seeded-random.js';
import type { ProfileName } from '../../protocol/profiles/catalog.js';
import { KITS } from '../devices/kits.js';
import { isSteered, modelOf } from '../scenario/scenario.js';
import type { Group, Scenario } from '../scenario/scenario.js';
import type { RadioSpec } from '../scenario/schema.js';
import type { FittedRadio, NodeSpec, Simulation } from '../simulation/simulation.js';
import { steeredAntenna } from '../simulation/steering.js';
import type { Steering } from '../simulation/steering.js';

/** A channel, and the nodes that have a radio on it. */
export interface Medium {
  readonly channel: Channel;
  readonly radio: RadioSpec;
  readonly members: ReadonlySet<number>;
}

export interface World {
  readonly media: readonly Medium[];
  readonly nodes: readonly (NodeSpec & { readonly movement: Movement })[];
}

/** Adds a scenario's channels to a simulation, and describes the nodes to start on them. */
export function layOutWorld(
  sim: Simulation,
  scenario: Scenario,
  profile: ProfileName,
  random: SeededRandom,
): World {
  const nodes = scenario.nodes
    .flatMap((group, index) => {
      const { gnss, gnssError, origin = { x: 0, y: 0 } } = group;
      return tracksOf(group, 1000 * scenario.durationS, random.fork(`${index}`)).map((track) => ({
        gnss,
        gnssError,
        movement: following(shifted(track, origin)),
      }));
    })
    .map((node, at) => ({
      ...node,
      id: at + 1,
      profile,
      cluster: scenario.cluster,
      tuning: scenario.tuning,
    }));
  const media = scenario.radios.flatMap((radio) =>
    (radio.pairs ?? [radio.nodes ?? nodes.map(({ id }) => id)]).map((members) => ({
      channel: sim.addChannel(modelOf(radio)),
      radio,
      members: new Set(members),
    })),
  );
  return {
    media,
    nodes: nodes.map((node) => ({ ...node, radios: radiosOf(node.id, media, sim.clock) })),
  };
}

/** The nodes within the nominal range of this one. */
export function inRange(
  id: number,
  { members, channel }: Medium,
  positionOf: (id: number) => Point,
): number[] {
  if (!members.has(id)) return [];
  const here = positionOf(id);
  return [...members].filter(
    (other) => other !== id && distanceM(here, positionOf(other)) <= channel.model.rangeM,
  );
}

function radiosOf(id: number, media: readonly Medium[], clock: Clock): FittedRadio[] {
  return media
    .filter(({ members }) => members.has(id))
    .map((medium) => {
      const { role, fallback, minPriority, encrypt, reservableKbps, device } = medium.radio;
      const fitted = {
        channel: medium.channel,
        role,
        fallback,
        minPriority,
        encrypt,
        reservableKbps,
      };
      return { ...fitted, device: device && KITS[device], ...steeringOf(id, medium, clock) };
    });
}

function steeringOf(id: number, medium: Medium, clock: Clock): Steering | undefined {
  if (!isSteered(medium.radio, id)) return undefined;
  const { headingDeg, minAzimuthDeg, maxAzimuthDeg, slewDegPerS } = medium.radio.antenna ?? {};
  return steeredAntenna(clock, {
    ...{ headingDeg, minAzimuthDeg, maxAzimuthDeg, slewDegPerS },
    neighbor: farEnd(id, medium),
    beamWidthDeg: medium.channel.model.beamWidthDeg,
  });
}

/** Of a pair. */
export function farEnd(id: number, { members }: Medium): number | undefined {
  return [...members].find((other) => other !== id);
}

function shifted(track: Track, by: Point): Track {
  if (by.x === 0 && by.y === 0) return track;
  return track.map(({ x, y, atMs }) => ({ x: by.x + x, y: by.y + y, atMs }));
}

function tracksOf(group: Group, durationMs: number, random: SeededRandom): readonly Track[] {
  // Each node draws from its own stream, so a longer run or a larger group leaves the rest as it was.
  const each = (count: number, make: (random: SeededRandom) => Track): Track[] =>
    Array.from({ length: count }, (_, at) => make(random.fork(`${at}`)));
  switch (group.type) {
    case 'line':
      return grid(group.count, group.spacingM, group.count);
    case 'grid':
      return grid(group.count, group.spacingM, group.columns);
    case 'random':
      return scattered(group.count, group, random);
    case 'listed':
      return group.positions.map(standing);
    case 'track':
      return [group.points.map(({ x, y, atS }) => ({ x, y, atMs: 1000 * atS }))];
    case 'waypoint':
      return each(group.count, (own) => randomWaypoint(group, durationMs, own));
    case 'tdr':
      return each(group.count, (own) => tdrWalk(group, durationMs, own));
    case 'convoy':
      return convoy(group);
    case 'recorded':
      return group.tracks;
  }
}
