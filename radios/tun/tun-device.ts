import { Coalescer } from '../../codecs/ip/coalescer.js';
import { unpackOffload } from '../../codecs/ip/offload.js';
import { contains } from '../../codecs/ip/prefix.js';
import type { Prefix } from '../../codecs/ip/prefix.js';
import { RTMGRP } from '../../codecs/netlink/rtnetlink.js';
import type { HostLink } from '../../codecs/netlink/rtnetlink.js';
import type { EchoProbe, IpDevice, IpListener, OutsideRoute } from '../../hal/ip-device.js';
import { DeviceError } from '../device.js';
import { HostTables } from '../linux/host-tables.js';
import { HostWatch } from '../linux/host-watch.js';
import { filtersStrictly } from '../linux/interface-attribute.js';
import { afterBurst, runTurn } from '../turn.js';
import { EchoSocket } from './echo-socket.js';
import { Ingress } from './ingress.js';
import { TunQueues } from './tun-queues.js';
import { TunSetup } from './tun-setup.js';
import type { Findings, TunSettings } from './tun-setup.js';
import { bestRoute } from './wanted-routes.js';

/** No notification tells of every cure of a refusal, or that a radio has no more need of a bypass. */
const RETRY_MS = 2000;
/** After a turn in which this many were read, the kernel's queue may have overflowed. */
const MANY_READS = 32;
const COUNT_DROPS_AFTER_MS = 500;

export interface TunOptions extends TunSettings {
  /** The addresses that the radios send to. */
  carriers(): readonly Uint8Array[];
  /** Hears what each round of setting the host up has found. */
  report(findings: Findings): void;
}

/** The TUN interface, with its addresses and routes. It puts back whatever of them is taken away. */
export class TunDevice implements IpDevice {
  outsideRoutes: readonly OutsideRoute[] = [];
  private readonly tables = new HostTables(() => this.listener?.dropped('malformedNetlink', 1));
  private readonly setup: TunSetup;
  private readonly watch: HostWatch;
  private readonly ingress = new Ingress();
  private readonly probes = new Set<EchoSocket>();
  private readonly coalescer = new Coalescer((bytes, packets) => {
    if (!this.queues?.write(bytes)) this.listener?.dropped('hostRefused', packets);
  });
  private queues?: TunQueues;
  /** The interface that `queues` belong to, and all the host's, as last seen. */
  private link?: HostLink;
  private links: readonly HostLink[] = [];
  private prefixes: readonly Prefix[] = [];
  private listener?: IpListener;
  private timer?: NodeJS.Timeout;
  private serving?: NodeJS.Immediate;
  private reads = 0;
  private shed = 0;

  /** Throws a DeviceError if the interface cannot be made. Anything else is a finding. */
  constructor(private readonly options: TunOptions) {
    this.setup = new TunSetup(this.tables, options);
    const { links, addresses, routes, rules } = RTMGRP;
    this.watch = new HostWatch(links | addresses | routes | rules, () => this.look());
    try {
      this.reconcile();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  listen(listener: IpListener): void {
    this.listener = listener;
  }

  write(packet: Uint8Array): void {
    const { coalescer } = this;
    const wasEmpty = coalescer.isEmpty;
    coalescer.push(packet);
    // It waits only for what has arrived with it.
    if (wasEmpty && !coalescer.isEmpty) afterBurst(this.flush);
  }

  route(prefixes: readonly Prefix[]): void {
    this.prefixes = prefixes;
    this.reviewRoutes();
  }

  reviewRoutes(): void {
    this.watch.lookSoon();
  }

  spare(packet: Uint8Array): void {
    this.ingress.spare(packet);
  }

  openProbe(address: Uint8Array, answered: () => void): EchoProbe {
    const socket = new EchoSocket(address, () => this.interfaceToward(address), answered);
    this.probes.add(socket);
    return {
      get problem() {
        return socket.problem;
      },
      send: () => socket.send(),
      close: () => {
        this.probes.delete(socket);
        socket.close();
      },
    };
  }

  /** The interface goes, and its addresses and routes with it. */
  close(): void {
    clearTimeout(this.timer);
    clearImmediate(this.serving);
    for (const probe of this.probes) probe.close();
    this.watch.close();
    this.queues?.close();
    this.setup.removeBypasses();
    this.tables.close();
  }

  private look(): void {
    try {
      this.reconcile();
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      this.conclude({ restored: [], problems: [error.message] });
    }
  }

  private reconcile(): void {
    const link = this.findLink() ?? this.create();
    const dropped = (link.txDropped - (this.link?.txDropped ?? 0)) >>> 0;
    if (dropped > 0) this.listener?.dropped('kernelOverrun', dropped);
    this.link = link;
    // Under strict reverse-path filtering, a probe's answer is dropped unless the route back agrees.
    const filtered = [...this.probes]
      .map(({ address }) => address)
      .filter((address) => address.length === 4 && filtersStrictly(this.interfaceToward(address)));
    const carriers = [...this.options.carriers(), ...filtered];
    const findings = this.setup.reconcile(link, { prefixes: this.prefixes, carriers });
    this.outsideRoutes = this.setup.onward;
    this.conclude(findings);
    this.listener?.rerouted();
  }

  private conclude(findings: Findings): void {
    this.options.report(findings);
    if (findings.problems.length > 0 || this.setup.hasBypasses) this.lookAfter(RETRY_MS);
  }

  private lookAfter(delayMs: number): void {
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.watch.lookSoon();
    }, delayMs);
  }

  /** Undefined if ours has been removed, renamed or moved to another namespace. */
  private findLink(): HostLink | undefined {
    this.links = this.tables.links();
    const found = this.links.find(({ name }) => name === this.options.name);
    return found?.index === this.link?.index ? found : undefined;
  }

  private create(): HostLink {
    const { name } = this.options;
    this.queues?.close();
    this.queues = this.link = undefined;
    this.queues = new TunQueues(name, {
      packet: (read) => {
        this.reads++;
        if (!this.ingress.offer(read)) this.shed++;
      },
      paused: () => this.endTurn(),
      failed: () => this.watch.lookSoon(),
      gone: () => this.watch.lookSoon(),
    });
    const link = this.tables.links().find((one) => one.name === name);
    if (!link) throw new DeviceError(`${name} was removed as soon as it was made`);
    return link;
  }

  private endTurn(): void {
    if (this.shed > 0) this.listener?.dropped('hostOverload', this.shed);
    if (this.reads >= MANY_READS) this.lookAfter(COUNT_DROPS_AFTER_MS);
    this.reads = this.shed = 0;
    if (!this.serving) this.serve();
  }

  private readonly serve = (): void => {
    this.ingress.serve(this.unpack);
    this.serving = this.ingress.isEmpty ? undefined : setImmediate(runTurn, this.serve);
  };

  private readonly unpack = (read: Uint8Array): void => unpackOffload(read, this.handOver);
  private readonly handOver = (packet: Uint8Array): void => this.listener?.packet(packet);
  private readonly flush = (): void => this.coalescer.flush();

  /** The interface by which the host would reach an address without the mesh. */
  private interfaceToward(address: Uint8Array): string | undefined {
    const { outside } = this.setup;
    // With policy routing, the only way may be in another table.
    const route =
      bestRoute(outside, address) ?? outside.find(({ prefix }) => contains(prefix, address));
    return this.links.find(({ index }) => index === route?.index)?.name;
  }
}
