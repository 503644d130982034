import { view } from '../../codecs/bytes.js';
import type { Clock } from '../../hal/clock.js';
import type { ChannelModel } from '../../sim-hal/channel-model.js';
import type { Channel, SimulatedRadio } from '../../sim-hal/channel.js';
import { distanceM } from '../../sim-hal/movement.js';
import type { Movement } from '../../sim-hal/movement.js';
import { destinationOf, sourceOf } from './ip-network.js';
import type { IpNetwork } from './ip-network.js';

const ROUTE_EVERY_MS = 250;
const LONGEST_LINK_M = 150;

/** A kernel puts IP packets straight into the MAC's frames, and forwards them with little delay. */
export const KERNEL_FRAMING = {
  mtuBytes: 1500,
  overheadBytes: 38,
  delayMs: 0.05,
} satisfies Partial<ChannelModel>;

interface Route {
  readonly via: number;
  readonly cost: number;
}

interface Host {
  readonly id: number;
  readonly movement: Movement;
  readonly radio: SimulatedRadio;
  readonly listeners: ((packet: Buffer) => void)[];
  readonly routes: Map<number, Route>;
}

/** This grows about as a frame's airtime does: hardly at all nearby, and steeply near the range. */
function linkCost(lengthM: number): number {
  return lengthM < LONGEST_LINK_M ? 1 + (lengthM / 95) ** 6 : Infinity;
}

/** Routes by everyone's true place and sends nothing of its own, so it shows what the channel allows. */
export class Oracle implements IpNetwork {
  readonly mtuBytes = KERNEL_FRAMING.mtuBytes;
  private readonly hosts = new Map<number, Host>();

  /** The hosts are numbered from 1. */
  constructor(
    readonly clock: Clock,
    channel: Channel,
    movements: readonly Movement[],
  ) {
    for (const [at, movement] of movements.entries()) {
      const radio = channel.attach(at + 1, movement);
      const host: Host = { id: at + 1, movement, radio, listeners: [], routes: new Map() };
      const frame = (bytes: Uint8Array): void => this.forward(host, view(bytes));
      radio.listen({ frame, fault: () => {}, dropped: () => {} });
      this.hosts.set(host.id, host);
    }
    const keepRouting = (): void => {
      this.route();
      clock.after(ROUTE_EVERY_MS, keepRouting);
    };
    keepRouting();
  }

  send(packet: Buffer): void {
    const host = this.hosts.get(sourceOf(packet));
    if (host) this.forward(host, packet);
  }

  listen(host: number, listener: (packet: Buffer) => void): void {
    this.hosts.get(host)?.listeners.push(listener);
  }

  crash(id: number): void {
    this.hosts.get(id)?.radio.switchOff();
    this.hosts.delete(id);
    this.route();
  }

  private forward({ id, radio, listeners, routes }: Host, packet: Buffer): void {
    const to = destinationOf(packet);
    if (to === id) for (const listener of listeners) listener(packet);
    else radio.send(packet, String(routes.get(to)?.via ?? to), 'data');
  }

  /** Floyd and Warshall's shortest paths. */
  private route(): void {
    const [hosts, nowMs] = [[...this.hosts.values()], this.clock.nowMs()];
    for (const from of hosts)
      for (const { id, movement } of hosts) {
        const cost = linkCost(distanceM(from.movement(nowMs), movement(nowMs)));
        from.routes.set(id, { via: id, cost });
      }
    for (const relay of hosts)
      for (const { routes } of hosts)
        for (const { id } of hosts) {
          const [first, rest] = [routes.get(relay.id) as Route, relay.routes.get(id) as Route];
          const cost = first.cost + rest.cost;
          if (cost < (routes.get(id) as Route).cost) routes.set(id, { via: first.via, cost });
        }
  }
}
