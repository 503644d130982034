import { isDeepStrictEqual } from 'node:util';
import { view } from '../../../codecs/bytes.js';
import { portsOf } from '../../../codecs/ip/packet.js';
import type { IpPacket, Ports } from '../../../codecs/ip/packet.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Recent } from '../../protocol/support/recent.js';
import type { RuleConfig } from '../config/schema.js';
import { OnDemandFlow } from '../support/on-demand-flow.js';
import { Match } from '../input/packet-match.js';
import type { MatchKeys } from '../input/packet-match.js';

const FRAGMENTED_DATAGRAMS = 256;
const FRAGMENT_MEMORY_MS = 5000;

type AnyRule = MatchKeys & Omit<RuleConfig, keyof MatchKeys>;

interface Rule {
  readonly config: AnyRule;
  readonly match: Match;
  /** One for each node that matching packets go to. */
  readonly flows: Map<number, OnDemandFlow>;
}

/** Sends each IP packet under the first rule that it matches, or as best effort. */
export class Rules {
  private rules: readonly Rule[] = [];
  /** Only a datagram's first fragment shows its ports. */
  private readonly fragmentPorts: Recent<string, Ports>;

  constructor(private readonly node: MeshNode) {
    this.fragmentPorts = new Recent(node.clock, FRAGMENTED_DATAGRAMS, FRAGMENT_MEMORY_MS);
  }

  /** A rule that stays keeps its reservations. The others give theirs up, to make room for the new. */
  replace(configs: readonly AnyRule[]): void {
    const former = this.rules;
    this.rules = configs.map(
      (config) =>
        former.find((rule) => isDeepStrictEqual(rule.config, config)) ?? {
          config,
          match: new Match(config),
          flows: new Map(),
        },
    );
    for (const rule of former)
      if (!this.rules.includes(rule)) for (const flow of rule.flows.values()) flow.close();
  }

  send(packet: IpPacket, to: number): void {
    const ports = this.rules.length > 0 ? this.portsOf(packet) : undefined;
    const rule = this.rules.find(({ match }) => match.takes(packet, ports));
    if (rule) this.flowFor(rule, to).send(packet.bytes);
    else this.node.send(to, PORTS.ip, packet.bytes);
  }

  private portsOf(packet: IpPacket): Ports | undefined {
    const ports = portsOf(packet);
    if (packet.fragmentId === undefined) return ports;
    const key = `${view(packet.destination).toString('hex')} ${packet.fragmentId}`;
    if (ports) this.fragmentPorts.set(key, ports);
    return this.fragmentPorts.get(key);
  }

  private flowFor(rule: Rule, to: number): OnDemandFlow {
    const { flows, config } = rule;
    let flow = flows.get(to);
    if (!flow) {
      const request = { ...config, to, port: PORTS.ip };
      flow = new OnDemandFlow(this.node, request, () => flows.delete(to));
      flows.set(to, flow);
    }
    return flow;
  }
}
