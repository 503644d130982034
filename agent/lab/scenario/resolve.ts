// Replaces the files that a scenario names with what they hold.
import { isAbsolute, join } from 'node:path';
import { Place } from './data-file.js';
import type { Note } from './data-file.js';
import { readFlows } from './flows-file.js';
import { project, readGpx, timeText } from './gpx-file.js';
import type { GpxPoint } from './point-list.js';
import { readNs2Movement } from './ns2-file.js';
import type { Group, Traffic } from './scenario.js';
import type { ScenarioSpec, TrafficSpec } from './schema.js';
import type { TestbedSpec } from './testbed-schema.js';

/** All GPX tracks share one map and one clock, whichever file they are in. */
export function resolveGroups(
  { nodes: groups, durationS }: ScenarioSpec,
  folder: string,
  note: Note,
): Group[] {
  const recordings = groups.map((group) =>
    group.type === 'gpx' ? readGpx(within(folder, group.file), note) : [],
  );
  const firstPoints = recordings.flat().flatMap(({ first }) => first ?? []);
  const earliestMs = firstPoints.reduce((earliest, { atMs }) => Math.min(earliest, atMs), Infinity);
  return groups.map((group, index) => {
    if (!('file' in group)) return group;
    const { gnss, gnssError } = group;
    const recorded = { type: 'recorded', gnss, gnssError, origin: group.origin } as const;
    if (group.type === 'ns2')
      return { ...recorded, tracks: readNs2Movement(within(folder, group.file)) };
    const isLate = ({ atMs }: GpxPoint): boolean => atMs - earliestMs > 1000 * durationS;
    const late = recordings[index]?.flatMap(({ first }) => first ?? []).find(isLate);
    if (late && group.startS === undefined)
      note(
        new Place(within(folder, group.file), late.line).says(
          `this track begins at ${timeText(late)}, so its node stands still in a run that begins at ${timeText({ atMs: earliestMs })}; give its group a startS`,
        ),
      );
    const tracks = (recordings[index] ?? []).map((points) => {
      const [{ first }, [origin]] = [points, firstPoints];
      if (!first || !origin) return [];
      return project(
        points,
        origin,
        group.startS === undefined ? earliestMs : first.atMs - 1000 * group.startS,
      );
    });
    return { ...recorded, tracks };
  });
}

export function resolveTraffic(
  traffic: readonly TrafficSpec[],
  folder: string,
  nodeCount: number,
): Traffic[] {
  return traffic.flatMap((entry) => {
    if (entry.type !== 'csv') return [entry];
    const { file, ...service } = entry;
    return readFlows(within(folder, file), nodeCount).map((flow) => ({ ...service, ...flow }));
  });
}

/** A path on a board is the board's own affair, and stays as it is. */
export function resolveTestbed(testbed: TestbedSpec, folder: string): TestbedSpec {
  const nodes = testbed.nodes?.map((node) => ({
    ...node,
    socket: node.socket && within(folder, node.socket),
    ports: node.ports?.map((port) =>
      'path' in port ? { ...port, path: within(folder, port.path) } : port,
    ),
  }));
  return { ...testbed, nodes };
}

function within(folder: string, file: string): string {
  return isAbsolute(file) ? file : join(folder, file);
}
