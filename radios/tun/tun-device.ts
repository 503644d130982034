import { closeSync } from 'node:fs';
import { Coalescer } from '../../codecs/ip/coalescer.js';
import { OFFLOAD_HEADER_BYTES, unpackOffload } from '../../codecs/ip/offload.js';
import type { IpDevice, IpListener } from '../../hal/ip-device.js';
import { errorText, FaultReporter } from '../device.js';
import { PacketDescriptor } from '../linux/packet-descriptor.js';
import { openTunDescriptor } from './tun-descriptor.js';
import { changeRoute, conditionOf, setUp } from './tun-setup.js';
import type { TunSettings } from './tun-setup.js';

const MAX_PACKET_BYTES = OFFLOAD_HEADER_BYTES + 65_536;
const CHECK_EVERY_MS = 5000;

export interface TunOptions extends TunSettings {
  /** Hears of trouble that comes after opening, and with undefined of its end. */
  fault(problem: string | undefined): void;
}

export class TunDevice implements IpDevice {
  private readonly descriptor: PacketDescriptor;
  private readonly routes = new Set<string>();
  private wantedRoutes: readonly string[] = [];
  private readonly faults = new FaultReporter();
  private readonly timer: NodeJS.Timeout;
  private readonly coalescer = new Coalescer((bytes, packets) => {
    if (!this.descriptor.write(bytes)) this.listener?.refused(packets);
  });
  private listener?: IpListener;
  private jobs = Promise.resolve();
  private closed = false;

  static async open(options: TunOptions): Promise<TunDevice> {
    const fd = openTunDescriptor(options.name);
    try {
      await setUp(options);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    return new TunDevice(fd, options);
  }

  private constructor(
    fd: number,
    private readonly options: TunOptions,
  ) {
    this.descriptor = new PacketDescriptor(fd, MAX_PACKET_BYTES);
    this.faults.listen(options);
    this.timer = setInterval(() => this.enqueue(() => this.restore()), CHECK_EVERY_MS);
  }

  listen(listener: IpListener): void {
    this.listener = listener;
    const { name } = this.options;
    this.descriptor.listen({
      packet: (read) => {
        if (!this.closed) for (const packet of unpackOffload(read)) listener.packet(packet);
      },
      failed: (errorName) => this.faults.report(`reading ${name}: ${errorName}`),
      gone: () => {
        clearInterval(this.timer);
        this.faults.report(`${name} was removed; restart the agent`);
      },
    });
  }

  write(packet: Uint8Array): void {
    const { coalescer } = this;
    const wasEmpty = coalescer.isEmpty;
    coalescer.push(packet);
    // It waits only for what has arrived with it.
    if (wasEmpty && !coalescer.isEmpty) queueMicrotask(() => coalescer.flush());
  }

  route(prefixes: readonly string[]): void {
    this.wantedRoutes = prefixes;
    this.enqueue(() => this.updateRoutes());
  }

  /** The interface goes, and its addresses and routes with it. */
  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.timer);
    await this.jobs;
    this.descriptor.close();
  }

  /** One job at a time, since each runs several commands. */
  private enqueue(job: () => Promise<void>): void {
    this.jobs = this.jobs
      .then(() => (this.closed ? undefined : job()))
      .catch((error: unknown) => this.faults.report(errorText(error)));
  }

  private async restore(): Promise<void> {
    const { name } = this.options;
    const condition = conditionOf(this.options);
    if (condition === 'down')
      return this.faults.report(`${name} is down; try "ip link set ${name} up"`);
    if (condition === 'stripped') {
      this.routes.clear();
      await setUp(this.options);
    }
    await this.updateRoutes();
    this.faults.report(undefined);
  }

  private async updateRoutes(): Promise<void> {
    const { name } = this.options;
    const wanted = new Set(this.wantedRoutes);
    for (const prefix of this.routes) {
      if (wanted.has(prefix)) continue;
      this.routes.delete(prefix);
      await changeRoute('del', prefix, name);
    }
    for (const prefix of wanted) {
      if (this.routes.has(prefix) || this.closed) continue;
      await changeRoute('append', prefix, name);
      this.routes.add(prefix);
    }
  }
}
