import { encodeMessage } from '../../../../codecs/mesh/cbor.js';
import { MODULUS_16, unwrap } from '../../../../codecs/sequence.js';
import type { ClusterTable } from '../../routing/clusters/cluster-table.js';
import type { Uses } from '../../routing/services.js';
import type { Link } from '../../link/link.js';
import { Alarm } from '../../support/alarm.js';
import { randomBelow } from '../../support/numbers.js';
import { Allowance } from './allowance.js';
import { Gateways } from './gateways.js';
import { MAX_NODES, MeshMap, packArcs } from '../../routing/link-state/mesh-map.js';
import type { NodeRecord } from '../../routing/link-state/mesh-map.js';
import { ownArcs } from '../../routing/link-state/own-arcs.js';
import type { Mechanism } from '../../routing/mechanism.js';

/** How soon news is passed on, by how many hops it has come: near nodes' often, far ones' seldom. */
const SCOPES = [
  { hops: 1, waitHopTimes: 1 },
  { hops: 3, waitHopTimes: 16 },
  { hops: Infinity, waitHopTimes: 64 },
];
/** A node repeats its record this often, and others forget it after missing a few. */
const REFRESH_HOP_TIMES = 800;
const LIFETIME_REFRESHES = 4.5;
/** Our own changes gather for a moment, so that those from one failure go in one record. */
const OWN_GAP_HOP_TIMES = 2;
/** Held-back news gathers for up to this long, to share a frame. */
const BATCH_MS = 500;
/** Of a shared channel. Where links change faster than this can tell, the map lags and data still flows. */
const SHARES = { own: 0.04, relayed: 0.03, relayedByHeads: 0.2 };

type Parts = Uses<'context' | 'links' | 'neighbors' | 'clusters' | 'paths' | 'airtime'>;

/**
 * Clustered fisheye link state (CFSR). Every node tells of its own links. Heads pass on all that
 * they hear, a cluster's active gateways pass that out, and whichever gateway is nearest to an
 * outside node, and so hears of it first, passes it in.
 */
export class Fisheye implements Mechanism {
  readonly map: MeshMap;
  private readonly gateways: Gateways;
  private readonly refreshMs: number;
  private seq: number;
  private said = { gist: '', atMs: -Infinity };
  private readonly ownAlarm: Alarm;
  /** For each scope, the nodes whose news waits, and whether it is coming into the cluster. */
  private readonly scopes: { waiting: Map<number, boolean>; alarm: Alarm }[];
  private readonly allowances: Record<'own' | 'relayed', Allowance>;
  private hasAsked = false;
  private readonly answered = new WeakSet<Link>();

  constructor(
    private readonly parts: Parts,
    private readonly table: ClusterTable,
  ) {
    const { context, links, neighbors, paths, clusters } = parts;
    this.refreshMs = REFRESH_HOP_TIMES * links.slowestHopTimeMs;
    this.map = new MeshMap(context.clock, LIFETIME_REFRESHES * this.refreshMs);
    this.gateways = new Gateways(parts, this.map);
    this.seq = randomBelow(context.random, MODULUS_16);
    this.allowances = { own: new Allowance(parts), relayed: new Allowance(parts) };
    this.ownAlarm = new Alarm(context.clock, () => this.tell());
    this.scopes = SCOPES.map(() => {
      const waiting = new Map<number, boolean>();
      const alarm: Alarm = new Alarm(context.clock, () => this.passOn(waiting, alarm));
      return { waiting, alarm };
    });
    for (const news of [neighbors.changed, paths.rebooked, clusters.changed])
      news.on(() => this.tellSoon());
    links.on('linkState', (record, link) => this.receive(record, link));
    links.on('mapQuery', (_query, link) => this.answerOnce(link));
  }

  /** A node that has just started asks its first neighbour for the whole map. */
  linkChanged(link: Link): void {
    if (!link.isUp || this.hasAsked) return;
    this.parts.neighbors.send(link.peer, { type: 'mapQuery' });
    this.hasAsked = true;
  }

  /** A node asks once in its life, and the answer can be thousands of times the question. */
  private answerOnce(link: Link): void {
    if (this.answered.has(link)) return this.parts.context.counters.drop('overBudget');
    this.answered.add(link);
    for (const record of this.map.records) link.send(record);
  }

  private tellSoon(): void {
    const { context, links } = this.parts;
    const gapMs = OWN_GAP_HOP_TIMES * links.hopTimeMs;
    this.ownAlarm.within(
      Math.max(
        (context.random.fraction() * gapMs) / 8,
        this.said.atMs + gapMs - context.clock.nowMs(),
        this.allowances.own.waitMs,
      ),
    );
  }

  private tell(): void {
    const { context, neighbors, clusters } = this.parts;
    const [nowMs, refreshMs] = [context.clock.nowMs(), this.refreshMs];
    const [arcs, { head }, { deputy }] = [ownArcs(this.parts), clusters, this.table];
    const gist = `${head} ${deputy} ${arcs.map(({ to, spareBps }) => `${to} ${spareBps.toPrecision(2)}`).join()}`;
    if (gist !== this.said.gist || nowMs - this.said.atMs > 0.9 * refreshMs) {
      this.said = { gist, atMs: nowMs };
      const seq = ++this.seq % MODULUS_16;
      const record: NodeRecord = {
        type: 'linkState',
        origin: context.id,
        seq,
        hops: 0,
        head,
        links: packArcs(arcs),
        deputy,
      };
      this.map.set(record);
      neighbors.broadcast(record);
      this.allowances.own.spend(encodeMessage(record).length, SHARES.own);
    }
    this.ownAlarm.set(Math.max(this.allowances.own.waitMs, this.said.atMs + refreshMs - nowMs));
  }

  private receive(record: NodeRecord, link: Link): void {
    const { context, neighbors, clusters, links } = this.parts;
    const { origin } = record;
    const known = this.map.record(origin);
    const ahead = known ? unwrap(record.seq, known.seq, MODULUS_16) - known.seq : 1;
    const isFromInside = neighbors.get(link.peer)?.advertised?.head === clusters.head;
    if (origin === context.id) return ahead > 0 ? this.outbid(record) : undefined;
    // Its origin has restarted, and must count on from where it was.
    if (known && ahead < 0 && origin === link.peer) link.send(known);
    if (ahead === 0 && isFromInside) this.standDown(origin);
    if (ahead <= 0) return;

    const hops = Math.min(0xff, record.hops + 1);
    this.map.set({ ...record, hops });
    const isPassedOut = clusters.head === context.id || this.gateways.isActive;
    if (isFromInside && !isPassedOut) return this.standDown(origin);
    const at = SCOPES.findIndex((scope) => hops <= scope.hops);
    if ((this.scopes[at]?.waiting.size ?? 0) >= MAX_NODES)
      return context.counters.drop('queueFull');
    this.scopes[at]?.waiting.set(origin, !isPassedOut);
    const waitMs = (SCOPES[at]?.waitHopTimes ?? 0) * links.hopTimeMs;
    this.scopes[at]?.alarm.within(waitMs * (0.5 + context.random.fraction() / 2));
  }

  private outbid({ seq }: NodeRecord): void {
    this.seq = seq;
    this.said.gist = '';
    this.tellSoon();
  }

  /** The cluster has this news already. */
  private standDown(origin: number): void {
    for (const { waiting } of this.scopes) if (waiting.get(origin)) waiting.delete(origin);
  }

  private passOn(waiting: Map<number, boolean>, alarm: Alarm): void {
    const { context, neighbors, clusters } = this.parts;
    const { relayed: allowance } = this.allowances;
    const share = clusters.head === context.id ? SHARES.relayedByHeads : SHARES.relayed;
    const records: NodeRecord[] = [];
    for (const origin of waiting.keys()) {
      if (allowance.waitMs > 0) break;
      waiting.delete(origin);
      const record = this.map.record(origin);
      if (record && records.push(record)) allowance.spend(encodeMessage(record).length, share);
    }
    neighbors.broadcastAll(records);
    if (waiting.size > 0) alarm.within(allowance.waitMs + context.random.fraction() * BATCH_MS);
  }
}
