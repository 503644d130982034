import type { Fleet } from '../fleet.js';
import { bestRssiDbm } from '../view.js';
import type { NodeView, Update } from '../view.js';
import { gistOf } from '../warning-watch.js';
import { SAMPLE_TIERS } from './retention.js';
import type { NewSample } from './sample-table.js';
import type { Timebase } from './timebase.js';

/** Turns a fleet's changes into samples, and gives each its tier. */
export class Sampler {
  private samples: NewSample[] = [];
  /** Each node's last sample: its minute, and what it said of the node's health. */
  private readonly last = new Map<number, { minute: number; condition: string }>();
  /** The ten minutes in which the whole fleet was last sampled. */
  private period?: number;

  constructor(
    private readonly fleet: Fleet,
    private readonly timebase: Timebase,
  ) {}

  add({ nodes, removed }: Update): void {
    const period = Math.floor(this.timebase.nowMs() / SAMPLE_TIERS[2].spacingMs);
    const isWhole = period !== this.period;
    this.period = period;
    if (isWhole) this.last.clear();
    for (const node of isWhole ? this.fleet.whole().nodes : nodes) this.sample(node);
    for (const node of removed) {
      this.last.delete(node);
      this.samples.push({ id: this.timebase.nextId(), tier: 2, node });
    }
  }

  take(): NewSample[] {
    return this.samples.splice(0);
  }

  /** After samples have been lost, the record starts again with the whole fleet. */
  restart(): void {
    this.samples = [];
    this.period = undefined;
  }

  private sample(view: NodeView): void {
    const { fleet, timebase } = this;
    const { id: node, health, troubles, sampledAtMs, position } = view;
    const minute = Math.floor(timebase.nowMs() / SAMPLE_TIERS[1].spacingMs);
    const condition = [health, ...troubles.map(gistOf)].join('\n');
    const last = this.last.get(node);
    this.last.set(node, { minute, condition });
    this.samples.push({
      id: timebase.nextId(),
      tier: condition !== last?.condition ? 2 : minute !== last.minute ? 1 : 0,
      node,
      sample: {
        ...{ node, health, troubles, position },
        sampledAtMs: sampledAtMs === undefined ? undefined : timebase.toWall(sampledAtMs),
        rssiDbm: bestRssiDbm(view),
        json: fleet.reportOf(node),
      },
    });
  }
}
