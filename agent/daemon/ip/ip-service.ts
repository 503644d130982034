import { isDeepStrictEqual } from 'node:util';
import { sameBytes } from '../../../codecs/bytes.js';
import { covers } from '../../../codecs/ip/prefix.js';
import type { Prefix } from '../../../codecs/ip/prefix.js';
import type { RadioDriver } from '../../../radios/device.js';
import { formatPrefix, parseAddress } from '../../../radios/ip-text.js';
import { EthernetPort } from '../../../radios/lan/ethernet-port.js';
import { missingForwarding } from '../../../radios/linux/interface-attribute.js';
import { TunDevice } from '../../../radios/tun/tun-device.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { DEFAULT_INTERFACE, DEFAULT_MTU_BYTES } from '../config/schema.js';
import type { IpConfig, LanConfig, RadioConfig } from '../config/schema.js';
import { checked, parsePrefix, parseTcpPath } from '../input/addresses.js';
import type { Directory } from '../names/directory.js';
import type { DnsServer } from '../names/dns-server.js';
import type { Log } from '../support/log.js';
import { Problems } from '../support/problems.js';
import type { Change } from '../support/resources.js';
import { IpBridge } from './ip-bridge.js';
import { addressesOf, routableAddressesOf } from './own-addresses.js';

export interface IpSurroundings {
  readonly node: MeshNode;
  readonly directory: Directory;
  readonly radios: readonly RadioDriver[];
  readonly radioConfigs: readonly RadioConfig[];
  readonly log: Log;
}

/** All that `ip` asks of a Linux host: the interface, the LANs and the name server. */
export class IpService {
  readonly bridge: IpBridge;
  private readonly name: string;
  private readonly device: TunDevice;
  private readonly problems: Problems;
  /** Each with the function that closes it. */
  private readonly lans = new Map<LanConfig, () => void>();
  private dns?: DnsServer;

  /** Throws a DeviceError if the interface cannot be made. Whatever else is missing becomes a warning. */
  constructor(
    private readonly around: IpSurroundings,
    config: IpConfig,
  ) {
    const { node, directory, radios, radioConfigs, log } = around;
    const servers = radioConfigs.flatMap(serverOf);
    this.problems = new Problems(log);
    this.name = config.interface ?? DEFAULT_INTERFACE;
    this.device = new TunDevice({
      name: this.name,
      addresses: addressesOf(config, node.id),
      mtuBytes: config.mtuBytes ?? DEFAULT_MTU_BYTES,
      carriers: () => [...servers, ...radios.flatMap(carriersOf)],
      report: ({ restored, problems }) => {
        if (restored.length > 0)
          log('warn', `restored what was taken away: ${restored.join(', ')}`);
        this.problems.set('interface', problems);
      },
    });
    this.bridge = new IpBridge(node, this.device, config, directory, (port, destination) =>
      radios.some(
        (radio) =>
          radio.carrierPort === port &&
          carriersOf(radio).some((one) => sameBytes(one, destination)),
      ),
    );
    const reportPrefixes = (): void => this.problems.set('prefixes', this.bridge.prefixProblems);
    this.bridge.prefixesChanged.on(reportPrefixes);
    reportPrefixes();
  }

  get warnings(): string[] {
    return [...this.problems.all, ...this.bridge.warnings, ...this.forwardingWarnings];
  }

  /** The kernel does not tell when this changes. A prefix that is all the host's own needs no forwarding. */
  private get forwardingWarnings(): string[] {
    const isLocal = (prefix: Prefix): boolean =>
      this.device.outsideRoutes.some((route) => route.isLocal && covers(route.prefix, prefix));
    return this.bridge.announced.flatMap((prefix) => {
      const setting = !isLocal(prefix) && missingForwarding(this.name, prefix.address);
      return setting
        ? `${formatPrefix(prefix)} is announced, but this host forwards nothing to it; run "sysctl ${setting}=1"`
        : [];
    });
  }

  /** For the keys that can change while the interface stays as it is. */
  async prepare(config: IpConfig): Promise<Change> {
    const module = config.dns ? await import('../names/dns-server.js') : undefined;
    return {
      apply: async () => {
        const { node, directory } = this.around;
        this.bridge.configure(config);
        this.replaceLans(config.lan ?? []);
        if (!module) return this.closeDns();
        if (this.dns) return;
        const dns = new module.DnsServer(node, directory, routableAddressesOf(config));
        const report = (): void => this.problems.set('dns', this.dns?.problems ?? []);
        await dns.open(report);
        this.dns = dns;
        report();
      },
    };
  }

  async close(): Promise<void> {
    this.replaceLans([]);
    await this.closeDns();
    this.device.close();
  }

  private async closeDns(): Promise<void> {
    const { dns } = this;
    this.dns = undefined;
    this.problems.forget('dns');
    await dns?.close();
  }

  private replaceLans(wanted: readonly LanConfig[]): void {
    const isAmong = (configs: Iterable<LanConfig>, config: LanConfig): boolean =>
      [...configs].some((one) => isDeepStrictEqual(one, config));
    for (const [config, close] of this.lans) {
      if (isAmong(wanted, config)) continue;
      close();
      this.lans.delete(config);
    }
    for (const config of wanted)
      if (!isAmong(this.lans.keys(), config)) this.lans.set(config, this.openLan(config));
  }

  private openLan({ interface: name, groups: written }: LanConfig): () => void {
    const [source, groups] = [
      `lan ${name}`,
      written.map((text) => checked(parsePrefix(text)).address),
    ];
    const port = new EthernetPort({
      interface: name,
      groups,
      fault: (problem) => this.problems.set(source, problem ? [`${source}: ${problem}`] : []),
      skipped: () => this.around.node.drop('malformedNetlink'),
    });
    const remove = this.bridge.multicast.addLan(port, groups);
    return () => {
      remove();
      port.close();
      this.problems.forget(source);
    };
  }
}

function carriersOf({ carrierAddresses = [] }: RadioDriver): Uint8Array[] {
  return carrierAddresses.flatMap((text) => parseAddress(text) ?? []);
}

/** The address of the server that stands for a radio's serial port, if it has one. */
function serverOf(radio: RadioConfig): Uint8Array[] {
  const address = 'path' in radio && parseAddress(parseTcpPath(radio.path ?? '')?.host ?? '');
  return address ? [address] : [];
}
