import { isDeepStrictEqual } from 'node:util';
import type { IpPacket, Ports } from '../../../codecs/ip/packet.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import type { RuleConfig } from '../config/schema.js';
import { OnDemandFlow } from '../support/on-demand-flow.js';
import { Match } from '../input/packet-match.js';
import type { MatchKeys } from '../input/packet-match.js';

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

  constructor(private readonly node: MeshNode) {}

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

  /** True if the packet is one that a rule reserves for, or gives high priority. */
  send(packet: IpPacket, ports: Ports | undefined, to: number): boolean {
    const rule = this.ruleFor(packet, ports);
    if (rule) this.flowFor(rule, to).send(packet.bytes);
    else this.node.send(to, PORTS.ip, packet.bytes);
    return !!rule?.config.rateKbps || rule?.config.priority === 'high';
  }

  hasDeadline(packet: IpPacket, ports: Ports | undefined): boolean {
    return !!this.ruleFor(packet, ports)?.config.maxAgeMs;
  }

  private ruleFor(packet: IpPacket, ports: Ports | undefined): Rule | undefined {
    for (const rule of this.rules) if (rule.match.takes(packet, ports)) return rule;
    return undefined;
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
