import { keep } from '../../../codecs/ip/packet.js';
import type { IpPacket } from '../../../codecs/ip/packet.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Alarm } from '../../protocol/support/alarm.js';
import type { Directory } from '../names/directory.js';

/** Each search floods the mesh several times, so only this many run at once for nodes that may not exist. */
const MAX_SEARCHES = 8;
/** A search keeps its place for this many hop times, by when its packets have been given up. */
const SEARCH_HOP_TIMES = 400;
/** Packets wait this long for a place, or to hear of their node. The limit holds the first packets to a large fleet. */
const WAITING = { hopTimes: 250, packets: 1024 };
/** While the places are all taken, every node is asked to speak up this often. */
const SURVEY_HOP_TIMES = 5000;

interface Waiting {
  readonly packet: IpPacket;
  readonly to: number;
  readonly untilMs: number;
}

export interface ScanGuardHost {
  send(packet: IpPacket, to: number): void;
  /** Only the node counts a packet's age, so one with a deadline cannot wait here. */
  hasDeadline(packet: IpPacket): boolean;
  /** It cannot wait, or has waited in vain. */
  giveUp(packet: IpPacket): void;
}

/**
 * Keeps a scan of the subnet from flooding the mesh with searches. Packets for a node that we have
 * heard of pass at once. For the others only a few searches run at a time, and one question to the
 * whole mesh finds the real ones among the rest.
 */
export class ScanGuard {
  /** When the search for each node gives up its place. */
  private readonly searches = new Map<number, number>();
  private waiting: Waiting[] = [];
  private readonly alarm: Alarm;
  private nextSurveyAtMs = -Infinity;

  constructor(
    private readonly node: MeshNode,
    private readonly directory: Directory,
    private readonly host: ScanGuardHost,
  ) {
    this.alarm = new Alarm(node.clock, () => this.review());
    directory.discovered.on(() => this.searches.size > 0 && this.review());
  }

  send(packet: IpPacket, to: number): void {
    if (this.directory.has(to) || this.admit(to)) return this.host.send(packet, to);
    const { clock, hopTimeMs } = this.node;
    if (this.waiting.length >= WAITING.packets || this.host.hasDeadline(packet))
      this.host.giveUp(packet);
    else
      this.waiting.push({
        packet: keep(packet),
        to,
        untilMs: clock.nowMs() + WAITING.hopTimes * hopTimeMs,
      });
    if (clock.nowMs() < this.nextSurveyAtMs) return;
    this.nextSurveyAtMs = clock.nowMs() + SURVEY_HOP_TIMES * hopTimeMs;
    this.directory.survey(WAITING.hopTimes * hopTimeMs, () => undefined);
  }

  private admit(to: number): boolean {
    const { searches, node } = this;
    if (searches.has(to)) return true;
    if (searches.size >= MAX_SEARCHES) return false;
    searches.set(to, node.clock.nowMs() + SEARCH_HOP_TIMES * node.hopTimeMs);
    this.alarm.within(WAITING.hopTimes * node.hopTimeMs);
    return true;
  }

  private review(): void {
    const { searches, directory, node, host } = this;
    const nowMs = node.clock.nowMs();
    for (const [to, untilMs] of searches)
      if (untilMs <= nowMs || directory.has(to)) searches.delete(to);
    const waiting = this.waiting;
    this.waiting = [];
    for (const one of waiting) {
      if (directory.has(one.to) || this.admit(one.to)) host.send(one.packet, one.to);
      else if (one.untilMs <= nowMs) host.giveUp(one.packet);
      else this.waiting.push(one);
    }
    if (searches.size > 0) this.alarm.within((WAITING.hopTimes * node.hopTimeMs) / 10);
  }
}
