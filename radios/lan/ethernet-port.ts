import { closeSync } from 'node:fs';
import { RTMGRP } from '../../codecs/netlink/rtnetlink.js';
import type { HostLink } from '../../codecs/netlink/rtnetlink.js';
import type { LanListener, LanPort } from '../../hal/lan-port.js';
import { DeviceError } from '../device.js';
import { HostTables } from '../linux/host-tables.js';
import { HostWatch } from '../linux/host-watch.js';
import { masterOf } from '../linux/interface-attribute.js';
import { PacketDescriptor } from '../linux/packet-descriptor.js';
import { joinGroup, MAX_FRAME_BYTES, openPacketSocket } from './packet-socket.js';

export interface EthernetOptions {
  readonly interface: string;
  readonly groups: readonly Uint8Array[];
  /** Hears what is wrong, or undefined, each time that the interface has been looked at. */
  fault(problem: string | undefined): void;
  /** A netlink message made no sense. */
  skipped(): void;
}

/** A LAN's interface on Linux. It follows the interface as that comes, goes or joins a bridge. */
export class EthernetPort implements LanPort {
  hardwareAddress?: Uint8Array;
  private readonly tables: HostTables;
  private readonly watch: HostWatch;
  private listener?: LanListener;
  private descriptor?: PacketDescriptor;
  private index?: number;
  private readonly memberships = new Map<Uint8Array, number>();

  constructor(private readonly options: EthernetOptions) {
    this.tables = new HostTables(options.skipped);
    this.watch = new HostWatch(RTMGRP.links | RTMGRP.addresses, () => this.follow());
  }

  listen(listener: LanListener): void {
    this.listener = listener;
    this.follow();
  }

  send(frame: Uint8Array): boolean {
    return !!this.descriptor?.write(frame);
  }

  close(): void {
    this.unbind();
    this.watch.close();
    this.tables.close();
  }

  private follow(): void {
    try {
      const link = this.usableLink();
      const isNew = link?.index !== this.index;
      if (isNew) this.unbind();
      if (link && isNew) this.bind(link.index);
      this.hardwareAddress = link?.hardwareAddress;
      if (link && isNew) this.listener?.opened();
      this.options.fault(link && this.join(link.index));
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      this.unbind();
      this.options.fault(error.message);
    }
  }

  /** Undefined while nothing is plugged in, which is no fault. */
  private usableLink(): HostLink | undefined {
    const name = masterOf(this.options.interface) ?? this.options.interface;
    const link = this.tables.links().find((one) => one.name === name);
    if (!link)
      throw new DeviceError(`there is no interface ${name}; "ip link" lists the ones that exist`);
    if (!link.isUp) throw new DeviceError(`${name} is down; try "ip link set ${name} up"`);
    if (link.hardwareAddress?.length !== 6)
      throw new DeviceError(
        `${name} is not like Ethernet; name a wired or Wi-Fi interface, or a bridge`,
      );
    return link.hasCarrier ? link : undefined;
  }

  private bind(index: number): void {
    const lost = (): void => {
      this.unbind();
      this.watch.lookSoon();
    };
    this.descriptor = new PacketDescriptor(
      openPacketSocket(index, this.options.groups),
      MAX_FRAME_BYTES,
    );
    this.descriptor.listen({
      packet: (bytes) => this.listener?.frame(bytes),
      failed: lost,
      gone: lost,
    });
    this.index = index;
  }

  /** A group that is refused, as for want of IPv6, does not keep the others out. Returns the last refusal. */
  private join(index: number): string | undefined {
    let problem: string | undefined;
    for (const group of this.options.groups.filter((one) => !this.memberships.has(one))) {
      try {
        this.memberships.set(group, joinGroup(index, group));
      } catch (error) {
        if (!(error instanceof DeviceError)) throw error;
        problem = `${error.message}; see that the interface has this version of IP, or remove the group`;
      }
    }
    return problem;
  }

  private unbind(): void {
    this.descriptor?.close();
    for (const fd of this.memberships.values()) closeSync(fd);
    this.memberships.clear();
    this.descriptor = this.index = this.hardwareAddress = undefined;
  }
}
