import { icmpError } from '../../../codecs/ip/icmp.js';
import type { IcmpError } from '../../../codecs/ip/icmp.js';
import { isGroupAddress, isLinkControl, parseIpPacket } from '../../../codecs/ip/packet.js';
import type { IpPacket } from '../../../codecs/ip/packet.js';
import {
  addressOfNode,
  contains,
  hostPart,
  isSubnetBroadcast,
  networkOf,
} from '../../../codecs/ip/prefix.js';
import type { Prefix } from '../../../codecs/ip/prefix.js';
import { MAX_NODE_ID } from '../../../codecs/mesh/frame.js';
import type { IpDevice } from '../../../hal/ip-device.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { TokenBucket } from '../../protocol/support/token-bucket.js';
import { checked, formatPrefix, parsePrefix } from '../input/addresses.js';
import { DEFAULT_MTU_BYTES } from '../config/schema.js';
import type { IpConfig } from '../config/schema.js';
import { Gateways } from './gateways.js';
import { Rules } from './rules.js';

const ERRORS_PER_SECOND = 100;
const LINK_LOCAL = checked(parsePrefix('fe80::/64'));

/** The node's addresses. IPv6 brings a link-local one, which mDNS and others answer to. */
export function addressesOf({ address }: IpConfig, id: number): Prefix[] {
  const listed = address.map((text) => checked(parsePrefix(text)));
  const ipv6 = listed.filter((prefix) => prefix.address.length === 16);
  const lacksLinkLocal =
    ipv6.length > 0 && !ipv6.some((prefix) => contains(LINK_LOCAL, prefix.address));
  return lacksLinkLocal ? [...listed, checked(addressOfNode(LINK_LOCAL, id))] : listed;
}

/** Carries the host's IP packets over the mesh, which looks to the host like one link. */
export class IpBridge {
  readonly gateways: Gateways;
  /** Learnt prefixes that are left out of the host's routes, because a radio's peer lies in them. */
  withheld: readonly string[] = [];
  private readonly subnets: readonly Prefix[];
  private readonly mtuBytes: number;
  private readonly rules: Rules;
  private readonly errorBudget: TokenBucket;

  constructor(
    private readonly node: MeshNode,
    private readonly device: IpDevice,
    config: IpConfig,
    private readonly carrierAddresses: () => readonly string[] = () => [],
  ) {
    this.subnets = addressesOf(config, node.id);
    this.mtuBytes = config.mtuBytes ?? DEFAULT_MTU_BYTES;
    this.rules = new Rules(node);
    this.errorBudget = new TokenBucket(node.clock, ERRORS_PER_SECOND, ERRORS_PER_SECOND);
    this.gateways = new Gateways(node);
    this.configure(config);

    this.gateways.changed.on(() => this.updateRoutes());
    device.listen({
      packet: (bytes) => this.fromHost(bytes),
      refused: (packets) => {
        for (let at = 0; at < packets; at++) node.drop('hostRefused');
      },
    });
    node.listen(PORTS.ip, ({ payload }) => this.toHost(payload));
    node.onUndeliverable((_to, port, payload) => {
      const packet = port === PORTS.ip && parseIpPacket(payload);
      if (packet) this.reject(packet, 'hostUnreachable');
    });
  }

  /** The settings that can change while the interface stays as it is. */
  configure({ prefixes = [], acceptPrefixes = true, rules = [], reserve = [] }: IpConfig): void {
    const behindUs = prefixes.map((text) => networkOf(checked(parsePrefix(text))));
    this.gateways.configure(behindUs, acceptPrefixes);
    this.rules.replace([...rules, ...reserve]);
  }

  private fromHost(bytes: Uint8Array): void {
    const packet = parseIpPacket(bytes);
    if (!packet) return void this.node.drop('malformedPacket');
    if (isLinkControl(packet)) return void this.node.drop('linkLocalControl');
    if (bytes.length > this.mtuBytes) return this.refuse(packet, 'tooBig');
    if (this.isForAll(packet.destination)) return void this.node.broadcast(PORTS.ip, bytes);
    const to = this.nodeFor(packet.destination);
    if (to === undefined) this.refuse(packet, 'noRoute');
    else this.rules.send(packet, to);
  }

  private toHost(bytes: Uint8Array): void {
    if (parseIpPacket(bytes)) this.device.write(bytes);
    else this.node.drop('malformedPacket');
  }

  private isForAll(address: Uint8Array): boolean {
    return (
      isGroupAddress(address) || this.subnets.some((subnet) => isSubnetBroadcast(subnet, address))
    );
  }

  private nodeFor(address: Uint8Array): number | undefined {
    const subnet = this.subnets.find((candidate) => contains(candidate, address));
    const id = subnet ? hostPart(address, subnet.bits) : this.gateways.nodeFor(address);
    return id && id <= MAX_NODE_ID && id !== this.node.id ? id : undefined;
  }

  private refuse(packet: IpPacket, reason: 'tooBig' | 'noRoute'): void {
    this.node.drop(reason);
    if (!this.isForAll(packet.destination)) this.reject(packet, reason);
  }

  private reject(packet: IpPacket, error: IcmpError): void {
    const reply = icmpError(packet, error, error === 'tooBig' ? this.mtuBytes : 0);
    if (reply && this.errorBudget.take()) this.device.write(reply);
  }

  /** A route of a family in which we have no address would only swallow the host's packets. */
  private updateRoutes(): void {
    const lengths = this.subnets.map(({ address }) => address.length);
    const carriers = this.carrierAddresses().flatMap((text) => parsePrefix(text)?.address ?? []);
    const usable = this.gateways.routes
      .map(({ prefix }) => prefix)
      .filter(({ address }) => lengths.includes(address.length));
    // A default route is safe: it loses to the one by which the host already reaches the peer.
    const unsafe = usable.filter(
      (prefix) => prefix.bits > 0 && carriers.some((address) => contains(prefix, address)),
    );
    this.withheld = unsafe.map(formatPrefix);
    this.device.route(usable.filter((prefix) => !unsafe.includes(prefix)).map(formatPrefix));
  }
}
