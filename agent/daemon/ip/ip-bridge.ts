import { isDeepStrictEqual } from 'node:util';
import { icmpError } from '../../../codecs/ip/icmp.js';
import type { IcmpError } from '../../../codecs/ip/icmp.js';
import {
  isGroupAddress,
  isLinkControl,
  keep,
  parseIpPacket,
  PROTOCOL,
} from '../../../codecs/ip/packet.js';
import type { IpPacket } from '../../../codecs/ip/packet.js';
import {
  contains,
  halvesOf,
  hostPart,
  isSubnetBroadcast,
  networkOf,
  samePrefix,
} from '../../../codecs/ip/prefix.js';
import type { Prefix } from '../../../codecs/ip/prefix.js';
import { MAX_NODE_ID } from '../../../codecs/mesh/frame.js';
import type { HostDrop, IpDevice } from '../../../hal/ip-device.js';
import { PORTS } from '../../protocol/dataplane/datagram.js';
import type { Datagram } from '../../protocol/dataplane/datagram.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { Signal } from '../../protocol/support/signal.js';
import { TokenBucket } from '../../protocol/support/token-bucket.js';
import { checked, parsePrefix } from '../input/addresses.js';
import { DEFAULT_MTU_BYTES, spelledOut } from '../config/schema.js';
import type { IpConfig } from '../config/schema.js';
import type { Directory } from '../names/directory.js';
import { FragmentPorts } from './fragment-ports.js';
import { Gateways } from './gateways.js';
import { Multicast } from './multicast.js';
import { addressesOf } from './own-addresses.js';
import { OwnPrefix } from './own-prefix.js';
import type { PrefixSettings } from './own-prefix.js';
import { Rules } from './rules.js';
import { ScanGuard } from './scan-guard.js';

const ERRORS_PER_SECOND = 100;
/** `status` warns of overload for this long after the last drop. */
const OVERLOAD_MEMORY_MS = 10_000;
/** The kernel drops a few packets of its own while an interface comes up. */
const STRAY_DROPS = 8;
const OVERLOAD_WARNING =
  'programs on this host send faster than the agent can take their packets, so it is shedding the heaviest senders; slow them down';

/** Whether a UDP datagram from this port of the host is a frame of one of our radios. */
export type IsCarrier = (sourcePort: number, destination: Uint8Array) => boolean;

/** Carries the host's IP packets over the mesh, which looks to the host like one link. */
export class IpBridge {
  readonly gateways: Gateways;
  readonly multicast: Multicast;
  /** One of the prefixes behind this node may have been withdrawn, or announced again. */
  readonly prefixesChanged = new Signal();
  private readonly subnets: readonly Prefix[];
  private readonly mtuBytes: number;
  private readonly rules: Rules;
  private readonly scanGuard: ScanGuard;
  private readonly ports: FragmentPorts;
  private readonly errorBudget: TokenBucket;
  private own: readonly OwnPrefix[] = [];
  private accept = false;
  private routed: readonly Prefix[] = [];
  private overloadAtMs = -Infinity;

  constructor(
    private readonly node: MeshNode,
    private readonly device: IpDevice,
    config: IpConfig,
    private readonly directory: Directory,
    private readonly isCarrier: IsCarrier,
  ) {
    this.subnets = addressesOf(config, node.id);
    this.mtuBytes = config.mtuBytes ?? DEFAULT_MTU_BYTES;
    this.rules = new Rules(node);
    this.ports = new FragmentPorts(node.clock);
    this.errorBudget = new TokenBucket(node.clock, ERRORS_PER_SECOND, ERRORS_PER_SECOND);
    this.multicast = new Multicast(node, (bytes) => device.write(bytes));
    this.scanGuard = new ScanGuard(node, directory, {
      send: (packet, to) => this.send(packet, to),
      hasDeadline: (packet) => this.rules.hasDeadline(packet, this.ports.of(packet)),
      giveUp: (packet) => this.refuse(packet, 'unknownNode', 'hostUnreachable'),
    });
    this.gateways = new Gateways(node);
    this.gateways.changed.on(() => this.updateRoutes());
    this.configure(config);

    device.listen({
      packet: (bytes) => this.fromHost(bytes),
      dropped: (reason, count) => this.count(reason, count),
      rerouted: () => this.reviewPrefixes(),
    });
    node.listen(PORTS.ip, (datagram) => this.toHost(datagram));
    node.onUndeliverable((_to, port, payload) => {
      const packet = port === PORTS.ip && parseIpPacket(payload);
      if (packet) this.reject(packet, 'hostUnreachable');
    });
  }

  get announced(): Prefix[] {
    return this.own.filter(({ isReachable }) => isReachable).map(({ prefix }) => prefix);
  }

  /** Why each withdrawn prefix is so. */
  get prefixProblems(): string[] {
    return this.own.flatMap(({ problem }) => problem ?? []);
  }

  get warnings(): string[] {
    const isOverloaded = this.node.clock.nowMs() - this.overloadAtMs < OVERLOAD_MEMORY_MS;
    return isOverloaded ? [OVERLOAD_WARNING] : [];
  }

  /** The settings that can change while the interface stays as it is. */
  configure({
    prefixes = [],
    acceptPrefixes = true,
    rules = [],
    reserve = [],
  }: Partial<IpConfig>): void {
    this.accept = acceptPrefixes;
    this.replacePrefixes(prefixes.map(settingsOf));
    this.rules.replace([...rules, ...reserve]);
  }

  /** Tells the others that nothing is behind us any more. */
  withdraw(): void {
    this.replacePrefixes([]);
  }

  private replacePrefixes(wanted: readonly PrefixSettings[]): void {
    const former = this.own;
    this.own = wanted.map(
      (settings) =>
        former.find((one) => isDeepStrictEqual(one.settings, settings)) ??
        new OwnPrefix(this.node.clock, this.device, settings, () => this.announce()),
    );
    for (const one of former) if (!this.own.includes(one)) one.close();
    this.announce();
  }

  private reviewPrefixes(): void {
    for (const one of this.own) one.review();
    this.updateRoutes();
  }

  private announce(): void {
    this.gateways.configure(this.announced, this.accept);
    this.prefixesChanged.emit();
  }

  /** Two longer prefixes win over a route of the host's own that leads nowhere, whatever its metric. */
  private updateRoutes(): void {
    const prefixes = this.gateways.routes.flatMap(({ prefix }) => {
      const rivals = this.own.find((own) => samePrefix(own.prefix, prefix))?.falseRoutes ?? [];
      return [prefix, ...rivals.flatMap(halvesOf)];
    });
    if (!isDeepStrictEqual(prefixes, this.routed)) this.device.route((this.routed = prefixes));
  }

  private fromHost(bytes: Uint8Array): void {
    const packet = parseIpPacket(bytes);
    if (!packet) return void this.node.drop('malformedPacket');
    if (isLinkControl(packet)) return void this.node.drop('linkLocalControl');
    if (this.isOwnFrame(packet)) {
      this.device.reviewRoutes();
      return void this.node.drop('ownDatagram');
    }
    const { destination } = packet;
    if (bytes.length > this.mtuBytes) return this.refuse(packet, 'tooBig', 'tooBig');
    if (this.isForAll(destination)) return this.multicast.fromHost(keep(packet));
    const subnet = this.subnetOf(destination);
    const to = subnet ? hostPart(destination, subnet.bits) : this.gateways.nodeFor(destination);
    if (!to || to > MAX_NODE_ID || to === this.node.id) this.refuse(packet, 'noRoute', 'noRoute');
    else if (subnet) this.scanGuard.send(packet, to);
    else this.send(packet, to);
  }

  private send(packet: IpPacket, to: number): void {
    if (this.rules.send(packet, this.ports.of(packet), to)) this.device.spare(packet.bytes);
  }

  /**
   * The host would send a packet for a prefix that we have withdrawn back into the mesh. Two gateways
   * that fail together would then pass it to and fro.
   */
  private toHost({ from, hops, payload, broadcast }: Datagram): void {
    const packet = parseIpPacket(payload);
    if (!packet) return void this.node.drop('malformedPacket');
    this.directory.heard(from, hops);
    if (broadcast) return this.multicast.fromMesh(packet, from);
    if (this.subnetOf(packet.destination) || this.gateways.isBehindUs(packet.destination))
      return this.device.write(payload);
    this.node.drop('noRoute');
    this.gateways.announcements.correct(from);
  }

  private isOwnFrame(packet: IpPacket): boolean {
    const ports = packet.protocol === PROTOCOL.udp && this.ports.of(packet);
    return !!ports && this.isCarrier(ports.source, packet.destination);
  }

  private subnetOf(address: Uint8Array): Prefix | undefined {
    for (const subnet of this.subnets) if (contains(subnet, address)) return subnet;
    return undefined;
  }

  private isForAll(address: Uint8Array): boolean {
    for (const subnet of this.subnets) if (isSubnetBroadcast(subnet, address)) return true;
    return isGroupAddress(address);
  }

  private count(reason: HostDrop, count: number): void {
    if (reason === 'hostOverload' || (reason === 'kernelOverrun' && count > STRAY_DROPS))
      this.overloadAtMs = this.node.clock.nowMs();
    this.node.countDrops(reason, count);
  }

  private refuse(
    packet: IpPacket,
    reason: 'tooBig' | 'noRoute' | 'unknownNode',
    error: IcmpError,
  ): void {
    this.node.drop(reason);
    if (!this.isForAll(packet.destination)) this.reject(packet, error);
  }

  private reject(packet: IpPacket, error: IcmpError): void {
    if (this.errorBudget.available < 1) return;
    const reply = icmpError(packet, error, error === 'tooBig' ? this.mtuBytes : 0);
    if (reply && this.errorBudget.take()) this.device.write(reply);
  }
}

function settingsOf(entry: NonNullable<IpConfig['prefixes']>[number]): PrefixSettings {
  const { prefix, probe, always } = spelledOut(entry);
  return {
    prefix: networkOf(checked(parsePrefix(prefix))),
    probe: probe === undefined ? undefined : checked(parsePrefix(probe)).address,
    always,
  };
}
