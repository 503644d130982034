import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { isFragment } from '../../../codecs/mesh/fragments.js';
import { AdaptedMesh } from '../../support/adapted-mesh.js';
import { drops, FLAWLESS, numbered, PORT, stream, upNeighbors } from '../../support/mesh.js';
import { OldRelease } from '../../support/old-release.js';

const FULL = { everyMs: 50, bytes: 1400 };
/** The search stops within 16 bytes of a size that has failed. */
const PRECISION_BYTES = 16;
/** What the radio says of a frame that vanishes. One that calls it delivered cannot vouch for its reports. */
const REPORTS = ['none', 'failed', 'delivered'];

/** Two nodes on a link that swallows each frame that `swallows` picks. */
function pair(swallows, { reports = 'none', loss = 0, ...options } = {}) {
  const adapt = (radio, { clock }) => ({
    traits: {
      ...radio.traits,
      reportsDelivery: reports === 'failed',
      mayReportDelivery: reports === 'delivered',
    },
    send(frame, to, priority, report) {
      if (!swallows(Buffer.from(frame))) return radio.send(frame, to, priority, report);
      if (report) clock.after(1, () => report(reports === 'delivered'));
      return true;
    },
  });
  const model = { reportsDelivery: reports !== 'none', loss };
  return new AdaptedMesh('1-2', adapt, { model, ...options });
}

/** The length that most of node 1's bytes travel in, which a few probes do not change. */
function usualFrameBytes(mesh) {
  const bytesByLength = new Map();
  mesh.channel.tap = ({ length }, from) =>
    from === 1 && bytesByLength.set(length, (bytesByLength.get(length) ?? 0) + length);
  mesh.run(2000);
  return [...bytesByLength].sort((a, b) => b[1] - a[1])[0]?.[0];
}

function expectFound(mesh, limitBytes) {
  const bytes = usualFrameBytes(mesh);
  expect(bytes).toBeLessThanOrEqual(limitBytes);
  expect(bytes).toBeGreaterThanOrEqual(limitBytes - PRECISION_BYTES);
}

describe('a link that drops long frames without a word', () => {
  let release, OldMeshNode;
  beforeAll(async () => {
    release = new OldRelease();
    OldMeshNode = await release.importMeshNode();
  });
  afterAll(() => release?.remove());

  const cases = [1200, 576, 250].flatMap((limit) => [
    ...REPORTS.map((reports) => ({ limit, reports, peer: 'this release' })),
    ...['none', 'failed'].map((reports) => ({ limit, reports, peer: '0.1.0' })),
  ]);

  it.each(cases)(
    'is found to carry $limit bytes, and later all (reports: $reports, toward $peer)',
    ({ limit, reports, peer }) => {
      let limitBytes = limit;
      const releases = peer === '0.1.0' ? { 2: OldMeshNode } : {};
      const mesh = pair(({ length }) => length > limitBytes, { reports, releases });
      const traffic = stream(mesh, 1, 2, FULL);
      mesh.run(10_000);
      expectFound(mesh, limit);
      limitBytes = Infinity;
      mesh.run(20_000);
      expect(usualFrameBytes(mesh)).toBeGreaterThan(FULL.bytes);
      expect(traffic.finish()).toEqual(FLAWLESS);
    },
  );

  it('is never taken to carry one byte more than it does', () => {
    // Around here the head of a probe's padding grows by a byte.
    for (let limit = 254; limit < 284; limit++) {
      const pieceLengths = new Set();
      const mesh = pair((frame) => {
        if (isFragment(frame)) pieceLengths.add(frame.length);
        return frame.length > limit;
      });
      const traffic = stream(mesh, 1, 2, { ...FULL, everyMs: 200 });
      mesh.run(8000);
      expectFound(mesh, limit);
      expect([...pieceLengths]).not.toContain(limit + 1);
      expect(traffic.finish()).toEqual(FLAWLESS);
    }
  });
});

it.each([1, 2, 3].flatMap((seed) => ['none', 'failed'].map((reports) => ({ seed, reports }))))(
  'heavy loss does not leave frames cut down (reports: $reports, seed: $seed)',
  (options) => {
    const mesh = pair(() => false, options);
    const traffic = stream(mesh, 1, 2, FULL);
    mesh.setLoss(0.3);
    mesh.run(20_000);
    mesh.setLoss(0);
    mesh.run(10_000);
    expect(usualFrameBytes(mesh)).toBeGreaterThan(FULL.bytes);
    expect(mesh.node(1).status().counters.resends).toBeGreaterThan(50);
    expect(traffic.received.length).toBeGreaterThan(0.9 * traffic.sent);
  },
);

describe('a packet that can never get through', () => {
  const cases = REPORTS.flatMap((reports) => [100, 1400].map((bytes) => ({ reports, bytes })));

  it.each(cases)('is dropped alone ($bytes bytes, reports: $reports)', ({ reports, bytes }) => {
    const BLOCKED = 5;
    // Without encryption the link can know the packet, and any piece of it, by its filling.
    const mark = numbered(BLOCKED).subarray(-16);
    const mesh = pair((frame) => frame.includes(mark), { reports, setup: { encrypt: false } });
    const flow = mesh.node(1).openFlow({ to: 2, port: PORT });
    const received = [];
    mesh.node(2).listen(PORT, ({ payload }) => received.push(Buffer.from(payload).readUInt32BE()));
    const numbers = Array.from({ length: 40 }, (_, number) => number);
    for (const number of numbers) {
      flow.send(numbered(number, bytes));
      mesh.run(50);
    }
    mesh.run(10_000);
    expect(received).toEqual(numbers.filter((number) => number !== BLOCKED));
    expect(drops(mesh.node(1)).undeliverable).toBe(1);
    expect(upNeighbors(mesh.node(1))).toEqual([2]);
  });
});
