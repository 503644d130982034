import { closeSync, readSync, writeSync } from 'node:fs';
import { LinuxPortBinding } from '@serialport/bindings-cpp';
import type { IpDevice } from '../../hal/ip-device.js';
import { errorCode, errorText, FaultReporter } from '../device.js';
import { openTunDescriptor } from './tun-descriptor.js';
import { changeRoute, conditionOf, setUp } from './tun-setup.js';
import type { TunSettings } from './tun-setup.js';

const MAX_PACKET_BYTES = 65_535;
/** After this many packets the radios get their turn. */
const READS_PER_TURN = 32;
const CHECK_EVERY_MS = 5000;

export interface TunOptions extends TunSettings {
  /** Hears of trouble that comes after opening, and with undefined of its end. */
  fault(problem: string | undefined): void;
}

export class TunDevice implements IpDevice {
  /** Node cannot poll a bare descriptor, but serialport's binding can. */
  private readonly poller: LinuxPortBinding['poller'];
  private readonly buffer = Buffer.allocUnsafe(MAX_PACKET_BYTES);
  private readonly routes = new Set<string>();
  private wantedRoutes: readonly string[] = [];
  private readonly faults = new FaultReporter();
  private readonly timer: NodeJS.Timeout;
  private jobs = Promise.resolve();
  private closed = false;

  static async open(options: TunOptions): Promise<TunDevice> {
    const fd = await openTunDescriptor(options.name);
    try {
      await setUp(options);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    return new TunDevice(fd, options);
  }

  private constructor(
    private readonly fd: number,
    private readonly options: TunOptions,
  ) {
    const unused = {} as ConstructorParameters<typeof LinuxPortBinding>[1];
    this.poller = new LinuxPortBinding(fd, unused).poller;
    this.faults.listen(options);
    this.timer = setInterval(() => this.enqueue(() => this.restore()), CHECK_EVERY_MS);
  }

  listen(onPacket: (packet: Uint8Array) => void): void {
    this.poller.once('readable', (error) => {
      if (this.closed) return;
      if (error) {
        clearInterval(this.timer);
        return this.faults.report(`${this.options.name} was removed; restart the agent`);
      }
      for (let reads = 0; reads < READS_PER_TURN; reads++) {
        const packet = this.read();
        if (!packet) break;
        onPacket(packet);
      }
      this.listen(onPacket);
    });
  }

  write(packet: Uint8Array): boolean {
    try {
      return !this.closed && writeSync(this.fd, packet) === packet.length;
    } catch {
      return false;
    }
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
    this.poller.stop();
    this.poller.destroy();
    closeSync(this.fd);
  }

  private read(): Uint8Array | undefined {
    // Every turn ends in EAGAIN, and a stack trace for it would cost more than the read.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      return Buffer.from(this.buffer.subarray(0, readSync(this.fd, this.buffer)));
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN')
        this.faults.report(`reading ${this.options.name}: ${errorText(error)}`);
      return undefined;
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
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
