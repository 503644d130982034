import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Database } from 'node-sqlite3-wasm';
import type { Health, NodeView, Trail, TrailPoint } from '../view.js';
import { insertAll, numberOf, rowsOf } from './queries.js';
import { MINUTE_MS, SAMPLE_TIERS } from './retention.js';
import { idAt, timeOf } from './schema.js';

/** Every node has a sample in any span of this length. */
const LOOK_BACK_MS = SAMPLE_TIERS[2].spacingMs + MINUTE_MS;
/** Deflate looks back no further. */
const MAX_DICTIONARY_BYTES = 16_384;
/** Trails come from the finest tier in which they take no more rows than this. */
const MAX_TRAIL_ROWS = 100_000;
const MAX_TRAIL_POINTS = 8000;
const WITH_REPORTS = 'SELECT * FROM samples LEFT JOIN reports USING (id)';

/** What the monitor held of a node at one time. Its times are wall times. */
export interface Sample extends Pick<NodeView, 'health' | 'troubles' | 'sampledAtMs' | 'position'> {
  readonly node: number;
  /** Its last report, or '' if it had none. */
  readonly json: string;
}

export interface NewSample {
  readonly id: number;
  readonly tier: number;
  readonly node: number;
  /** Left out for a node that has been removed. */
  readonly sample?: Sample & { readonly rssiDbm?: number };
}

interface Row {
  readonly node: number;
  readonly health: Health;
  readonly troubles: string | null;
  readonly sampled_at_ms: number | null;
  readonly latitude_deg: number | null;
  readonly longitude_deg: number | null;
  readonly deflated: Uint8Array | null;
}

/** The nodes' states in one database. Reports have a table of their own, so that scans pass them by. */
export class SampleTable {
  constructor(private readonly database: Database) {}

  add(samples: readonly NewSample[]): void {
    const rows = samples.map(({ id, tier, node, sample }) => {
      const { health, troubles, sampledAtMs, position, rssiDbm } = sample ?? {};
      const figures = [sampledAtMs, position?.latitudeDeg, position?.longitudeDeg, rssiDbm];
      const words = [health, troubles?.length ? JSON.stringify(troubles) : undefined];
      return [id, tier, node, ...words, ...figures].map((value) => value ?? null);
    });
    insertAll(this.database, 'samples', rows);
    const reports = samples.flatMap(({ id, sample }) => (sample?.json ? [{ id, ...sample }] : []));
    if (!reports[0]) return;
    const dictionary = this.dictionary ?? this.takeAsDictionary(reports[0].json);
    const deflated = reports.map(({ id, json }) => [id, deflateRawSync(json, { dictionary })]);
    insertAll(this.database, 'reports', deflated);
  }

  /** Each node's last sample, at a time at which the monitor was recording. */
  fleetAt(atMs: number): Sample[] {
    return this.read(
      `${WITH_REPORTS} WHERE health IS NOT NULL AND id IN
        (SELECT max(id) FROM samples WHERE id >= ? AND id < ? GROUP BY node) ORDER BY node`,
      idAt(atMs - LOOK_BACK_MS),
      idAt(atMs + 1),
    );
  }

  /** About `count` samples of one node up to this time, or as far back as they would reach. Oldest first. */
  ofNode(node: number, atMs: number, count: number): Sample[] {
    const spanMs = Math.max(LOOK_BACK_MS, count * this.finestTierAt(atMs).spacingMs);
    return this.read(
      `${WITH_REPORTS} WHERE id IN (SELECT id FROM samples
        WHERE id >= ? AND id < ? AND node = ? AND health IS NOT NULL ORDER BY id DESC LIMIT ?) ORDER BY id`,
      ...[idAt(atMs - spanMs), idAt(atMs + 1), node, count],
    );
  }

  /** Where a fleet of about `nodes` was while its nodes were online, in a bounded number of points. */
  trails(fromMs: number, toMs: number, nodes: number): Trail[] {
    const nodeMs = nodes * (toMs - fromMs);
    const tiers = [...SAMPLE_TIERS.entries()]
      .filter(([tier, { spacingMs }]) => tier === 2 || nodeMs / spacingMs <= MAX_TRAIL_ROWS)
      .map(([tier]) => tier);
    const rows = rowsOf<{ node: number; id: number; lat: number; lon: number; dbm: number | null }>(
      this.database,
      `SELECT node, min(id) AS id, latitude_deg AS lat, longitude_deg AS lon, rssi_dbm AS dbm
        FROM samples WHERE tier IN (${tiers}) AND id >= ? AND id < ? AND health = 'online'
        AND latitude_deg IS NOT NULL GROUP BY node, id / CAST(? AS INTEGER) ORDER BY node, 2`,
      ...[idAt(fromMs), idAt(toMs + 1), idAt(1 + nodeMs / MAX_TRAIL_POINTS)],
    );
    const trails = new Map<number, TrailPoint[]>(rows.map(({ node }) => [node, []]));
    for (const { node, id, lat, lon, dbm } of rows)
      trails.get(node)?.push([timeOf(id), lat, lon, dbm]);
    return [...trails].map(([node, points]) => ({ node, points }));
  }

  /** Reports differ little, so the first one that was stored makes all others compress far better. */
  private get dictionary(): Uint8Array | undefined {
    const sql = "SELECT value FROM meta WHERE key = 'dictionary'";
    return rowsOf<{ value: Uint8Array }>(this.database, sql)[0]?.value;
  }

  private takeAsDictionary(json: string): Uint8Array {
    const dictionary = Buffer.from(json).subarray(0, MAX_DICTIONARY_BYTES);
    insertAll(this.database, 'meta', [['dictionary', dictionary]]);
    return dictionary;
  }

  private finestTierAt(atMs: number): (typeof SAMPLE_TIERS)[number] {
    const sql = 'SELECT min(id) FROM samples WHERE tier = ?';
    const reaches = (_: unknown, tier: number): boolean =>
      (numberOf(this.database, sql, tier) ?? Infinity) <= idAt(atMs);
    return SAMPLE_TIERS.find(reaches) ?? SAMPLE_TIERS[0];
  }

  private read(sql: string, ...values: number[]): Sample[] {
    const { dictionary } = this;
    return rowsOf<Row>(this.database, sql, ...values).map((row) => {
      const { latitude_deg: latitudeDeg, longitude_deg: longitudeDeg } = row;
      const hasPosition = latitudeDeg !== null && longitudeDeg !== null;
      return {
        node: row.node,
        health: row.health,
        troubles: JSON.parse(row.troubles ?? '[]'),
        sampledAtMs: row.sampled_at_ms ?? undefined,
        position: hasPosition ? { latitudeDeg, longitudeDeg } : undefined,
        json: row.deflated ? inflateRawSync(row.deflated, { dictionary }).toString() : '',
      };
    });
  }
}
