import { lookup } from 'node:dns/promises';
import { isIPv6 } from 'node:net';
import type { RadioAddress, RadioDetails, RadioListener, RadioTraits } from '../../hal/radio.js';
import { formatEndpoint } from '../datagram-socket.js';
import type { Endpoint } from '../datagram-socket.js';
import { FaultReporter } from '../device.js';
import type { DeviceError, RadioDriver } from '../device.js';
import { PatientSocket } from '../patient-socket.js';

/** A name that is not known yet is tried sooner, as the uplink often comes up just after we do. */
const RESOLVE_EVERY_MS = { known: 30_000, unknown: 3000 };
/** This many senders that are not neighbours are remembered. */
const MAX_STRANGERS = 16;
/** A sender that has not proved itself is named for this long. A neighbour proves itself well within the shorter time. */
const STRANGER_MS = { least: 2000, most: 60_000 };
/** One whom we have challenged must stay outside the mesh for this long, as a neighbour does. */
const CHALLENGED_MS = 10_000;

export interface UdpRadioOptions {
  readonly name: string;
  readonly listen: Endpoint;
  readonly peers: readonly Endpoint[];
  /** Datagrams from elsewhere are dropped. It is for a mesh with no key, where nobody can prove anything. */
  readonly isListedOnly?: boolean;
  readonly mtuBytes: number;
  readonly bitrateBps: number;
}

interface Stranger {
  readonly firstAtMs: number;
  readonly lastAtMs: number;
  answeredAtMs?: number;
}

/** Links over any IP network, to listed peers and to whoever proves to have the key. It needs no privileges. */
export class UdpRadio implements RadioDriver {
  readonly name: string;
  readonly traits: RadioTraits;
  readonly carrierPort: number;
  private listener?: RadioListener;
  private readonly faults = new FaultReporter();
  private socket?: PatientSocket;
  /** The last known address of each listed peer. */
  private readonly resolved = new Map<Endpoint, RadioAddress>();
  private unresolved?: string;
  /** When each address that is not a neighbour's first and last sent to us. The latest comes last. */
  private readonly strangers = new Map<RadioAddress, Stranger>();
  private timer?: NodeJS.Timeout;
  private isClosed = false;

  static async open(options: UdpRadioOptions): Promise<UdpRadio> {
    const radio = new UdpRadio(options);
    radio.socket = await PatientSocket.open(options.listen, {
      datagram: (bytes, from) => radio.receive(bytes, formatEndpoint(from)),
      failed: () => radio.listener?.dropped('radioError'),
      changed: () => radio.reportFault(),
    });
    radio.reportFault();
    // A name server that is slow or away must not keep the other peers and radios waiting.
    void radio.resolvePeers();
    return radio;
  }

  private constructor(private readonly options: UdpRadioOptions) {
    const { name, mtuBytes, bitrateBps, listen } = options;
    [this.name, this.carrierPort] = [name, listen.port];
    this.traits = { mtuBytes, bitrateBps, shared: false, crossesNat: true };
  }

  get refusal(): DeviceError | undefined {
    return this.socket?.refusal;
  }

  get carrierAddresses(): string[] {
    const sinceMs = performance.now() - CHALLENGED_MS;
    const challenged = [...this.strangers].filter(
      ([, { answeredAtMs = -Infinity }]) => answeredAtMs > sinceMs,
    );
    const addresses = [...this.everyone, ...challenged.map(([address]) => address)];
    return addresses.map((address) => endpointOf(address).host);
  }

  get details(): RadioDetails {
    const [neighbors, nowMs] = [this.neighbors, performance.now()];
    const [stranger] =
      [...this.strangers].findLast(
        ([address, { firstAtMs, lastAtMs }]) =>
          !neighbors.includes(address) &&
          nowMs - firstAtMs > STRANGER_MS.least &&
          nowMs - lastAtMs < STRANGER_MS.most,
      ) ?? [];
    return { neighborsAt: neighbors.slice(0, 8).join(' ') || undefined, stranger };
  }

  listen(listener: RadioListener): void {
    this.listener = listener;
    this.faults.listen(listener);
  }

  send(frame: Uint8Array, to: RadioAddress | undefined): boolean {
    const { socket } = this;
    if (!socket || socket.error || this.isClosed) return false;
    const stranger = to === undefined ? undefined : this.strangers.get(to);
    if (stranger) stranger.answeredAtMs = performance.now();
    if (to !== undefined) return socket.send(frame, endpointOf(to));
    return [...this.everyone]
      .map((address) => socket.send(frame, endpointOf(address)))
      .every(Boolean);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    await this.socket?.close();
  }

  private get neighbors(): readonly RadioAddress[] {
    return this.listener?.neighbors?.() ?? [];
  }

  /** Whom a broadcast goes to. */
  private get everyone(): Set<RadioAddress> {
    return new Set([...this.resolved.values(), ...this.neighbors]);
  }

  private receive(bytes: Uint8Array, from: RadioAddress): void {
    const isShutOut = this.options.isListedOnly && ![...this.resolved.values()].includes(from);
    if (this.neighbors.includes(from)) this.strangers.delete(from);
    else this.noteStranger(from);
    if (isShutOut) this.listener?.dropped('unlistedPeer');
    else this.listener?.frame(bytes, from);
  }

  private noteStranger(address: RadioAddress): void {
    const { strangers } = this;
    const [known, nowMs] = [strangers.get(address), performance.now()];
    strangers.delete(address);
    strangers.set(address, { firstAtMs: nowMs, ...known, lastAtMs: nowMs });
    const [oldest = address] = strangers.keys();
    if (strangers.size > MAX_STRANGERS) strangers.delete(oldest);
  }

  private async resolvePeers(): Promise<void> {
    const { peers, listen } = this.options;
    const family = isIPv6(listen.host) ? 6 : 4;
    await Promise.allSettled(
      peers.map(async (peer) => {
        const { address } = await lookup(peer.host, { family });
        this.resolved.set(peer, formatEndpoint({ host: address, port: peer.port }));
      }),
    );
    if (this.isClosed) return;
    const unknown = peers.filter((peer) => !this.resolved.has(peer)).map(({ host }) => host);
    const problem = `no IPv${family} address for ${unknown.join(', ')}; check the name in peers`;
    this.unresolved = unknown.length > 0 ? problem : undefined;
    this.reportFault();
    const waitMs = RESOLVE_EVERY_MS[this.unresolved ? 'unknown' : 'known'];
    this.timer = setTimeout(() => void this.resolvePeers(), waitMs);
  }

  private reportFault(): void {
    this.faults.report(this.socket?.error?.message ?? this.unresolved);
  }
}

function endpointOf(address: RadioAddress): Endpoint {
  const at = address.lastIndexOf(':');
  const host = address.startsWith('[') ? address.slice(1, at - 1) : address.slice(0, at);
  return { host, port: Number(address.slice(at + 1)) };
}
