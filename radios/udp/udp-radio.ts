import type { Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import type { RadioAddress, RadioListener, RadioTraits } from '../../hal/radio.js';
import { bindSocket, closeSocket, formatEndpoint, sendDatagram } from '../datagram-socket.js';
import type { Endpoint } from '../datagram-socket.js';
import { FaultReporter } from '../device.js';
import type { RadioDriver } from '../device.js';

const RESOLVE_EVERY_MS = 30_000;

export interface UdpRadioOptions {
  readonly name: string;
  readonly listen: Endpoint;
  readonly peers: readonly Endpoint[];
  readonly mtuBytes: number;
  readonly bitrateBps: number;
}

/** Links to listed peers over any IP network. It needs no privileges. */
export class UdpRadio implements RadioDriver {
  readonly name: string;
  readonly traits: RadioTraits;
  private listener?: RadioListener;
  private readonly faults = new FaultReporter();
  /** The last known address of each listed peer. */
  private readonly resolved = new Map<Endpoint, Endpoint>();
  private byAddress = new Map<RadioAddress, Endpoint>();
  private isClosed = false;
  private readonly timer: NodeJS.Timeout;

  static async open(options: UdpRadioOptions): Promise<UdpRadio> {
    return new UdpRadio(options, await bindSocket(options.listen));
  }

  private constructor(
    private readonly options: UdpRadioOptions,
    private readonly socket: Socket,
  ) {
    const { name, mtuBytes, bitrateBps } = options;
    this.name = name;
    this.traits = { mtuBytes, bitrateBps, shared: false };
    socket.on('error', this.countError);
    socket.on('message', (bytes, { address: host, port }) => {
      const from = formatEndpoint({ host, port });
      if (this.byAddress.has(from)) this.listener?.frame(bytes, from);
      else this.listener?.dropped('unlistedPeer');
    });
    // A name server that is slow or away must not keep the other peers and radios waiting.
    this.timer = setInterval(() => void this.resolvePeers(), RESOLVE_EVERY_MS);
    void this.resolvePeers();
  }

  get carrierAddresses(): string[] {
    return [...this.byAddress.values()].map(({ host }) => host);
  }

  listen(listener: RadioListener): void {
    this.listener = listener;
    this.faults.listen(listener);
  }

  send(frame: Uint8Array, to: RadioAddress | undefined): boolean {
    if (this.isClosed) return false;
    const peers = to === undefined ? [...this.byAddress.values()] : [this.byAddress.get(to)];
    return peers
      .map((peer) => !!peer && sendDatagram(this.socket, frame, peer, this.countError))
      .every(Boolean);
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    clearInterval(this.timer);
    await closeSocket(this.socket);
  }

  private readonly countError = (): void => this.listener?.dropped('radioError');

  private async resolvePeers(): Promise<void> {
    const family = this.socket.address().family === 'IPv6' ? 6 : 4;
    const { peers } = this.options;
    await Promise.allSettled(
      peers.map(async (peer) => {
        const { address } = await lookup(peer.host, { family });
        this.resolved.set(peer, { host: address, port: peer.port });
        this.byAddress = new Map([...this.resolved.values()].map((at) => [formatEndpoint(at), at]));
      }),
    );
    const unknown = peers.filter((peer) => !this.resolved.has(peer)).map(({ host }) => host);
    const problem = `no IPv${family} address for ${unknown.join(', ')}; check the name in peers`;
    this.faults.report(unknown.length > 0 ? problem : undefined);
  }
}
