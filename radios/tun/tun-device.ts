import { closeSync, readSync, writeSync } from 'node:fs';
import { LinuxPortBinding } from '@serialport/bindings-cpp';
import type { IpDevice } from '../../hal/ip-device.js';
import { errorCode, errorText } from '../device.js';
import { ip } from './ip-command.js';
import { openTunDescriptor } from './tun-descriptor.js';

const MAX_PACKET_BYTES = 65_535;
/** After this many packets the radios get their turn. */
const READS_PER_TURN = 32;
/** Above what DHCP clients use, so the host's own uplink wins over a gateway in the mesh. */
const ROUTE_METRIC = '5000';

export interface TunOptions {
  readonly name: string;
  /** In CIDR form. */
  readonly addresses: readonly string[];
  readonly mtuBytes: number;
  /** Hears of trouble that comes after opening. */
  problem(text: string): void;
}

export class TunDevice implements IpDevice {
  /** Node cannot poll a bare descriptor, but serialport's binding can. */
  private readonly poller: LinuxPortBinding['poller'];
  private readonly buffer = Buffer.allocUnsafe(MAX_PACKET_BYTES);
  private readonly routes = new Set<string>();
  private wantedRoutes: readonly string[] = [];
  private routing = Promise.resolve();
  private closed = false;

  static async open(options: TunOptions): Promise<TunDevice> {
    const fd = await openTunDescriptor(options.name);
    try {
      await configure(options);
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
  }

  listen(onPacket: (packet: Uint8Array) => void): void {
    this.poller.once('readable', (error) => {
      if (this.closed) return;
      if (error) return this.options.problem(`${this.options.name} was removed; restart the agent`);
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
    this.routing = this.routing.then(() => this.updateRoutes());
  }

  /** The interface goes, and its addresses and routes with it. */
  async close(): Promise<void> {
    this.closed = true;
    await this.routing;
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
        this.options.problem(`reading ${this.options.name}: ${errorText(error)}`);
      return undefined;
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
  }

  private async updateRoutes(): Promise<void> {
    const wanted = new Set(this.wantedRoutes);
    for (const prefix of new Set([...this.routes, ...wanted])) {
      if (this.closed || this.routes.has(prefix) === wanted.has(prefix)) continue;
      if (!this.routes.delete(prefix)) this.routes.add(prefix);
      await changeRoute(wanted.has(prefix) ? 'add' : 'del', prefix, this.options.name).catch(
        (error: unknown) => this.options.problem(errorText(error)),
      );
    }
  }
}

function changeRoute(verb: 'add' | 'del' | 'append', prefix: string, name: string): Promise<void> {
  return ip(
    prefix.includes(':') ? '-6' : '-4',
    'route',
    verb,
    prefix,
    'dev',
    name,
    'metric',
    ROUTE_METRIC,
  );
}

async function configure({ name, addresses, mtuBytes }: TunOptions): Promise<void> {
  // A random link-local address would name no node. This fails where IPv6 is off, which is as good.
  await ip('link', 'set', 'dev', name, 'addrgenmode', 'none').catch(() => undefined);
  await ip('link', 'set', 'dev', name, 'mtu', String(mtuBytes), 'multicast', 'on', 'up');
  for (const address of addresses) {
    const options = address.includes(':') ? ['nodad'] : ['broadcast', '+'];
    await ip('address', 'add', address, ...options, 'dev', name);
  }
  if (addresses.some((address) => !address.includes(':'))) {
    // Multicast that names no interface comes here, unless the host has another route for it.
    await changeRoute('append', '224.0.0.0/4', name);
  }
}
