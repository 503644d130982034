import type { Socket } from 'node:dgram';
import { readFrame } from '../../../codecs/mesh/frame.js';
import type { Radio } from '../../../hal/radio.js';
import {
  bindSocket,
  closeSocket,
  formatEndpoint,
  sendDatagram,
} from '../../../radios/datagram-socket.js';
import type { Endpoint } from '../../../radios/datagram-socket.js';
import type { Channel } from '../../../sim-hal/channel.js';
import { clamp } from '../../protocol/support/numbers.js';
import { MAX_RATE_KBPS } from '../../protocol/traffic/flow-request.js';
import type { Mount, Powered } from '../simulation/equipment.js';
import type { Exposed } from './exposed.js';
import type { NodePlan } from './plan.js';

/** What the agent's `udp` driver can be told. */
const LEAST_KBPS = 0.01;
const MAX_MTU_BYTES = 4200;

/** A radio that is only a preset. To the agent's `udp` driver the whole channel is one peer. */
export class UdpBridge implements Exposed {
  readonly where: string;
  readonly settings: object;
  private agent?: Endpoint;
  private air?: Radio;

  /** Port 0 is any free one. */
  static async open(channel: Channel, port: number, plan: NodePlan): Promise<UdpBridge> {
    const { host, isBoard } = plan;
    const socket = await bindSocket({ host, port });
    const ours = { host, port: socket.address().port };
    const listen = isBoard ? String(ours.port) : formatEndpoint(await freeEndpoint(host));
    return new UdpBridge(socket, channel, formatEndpoint(ours), listen);
  }

  private constructor(
    private readonly socket: Socket,
    private readonly channel: Channel,
    peer: string,
    listen: string,
  ) {
    const { mtuBytes, bitrateBps, dutyCycle } = channel.model;
    this.where = `udp://${peer}`;
    this.settings = {
      type: 'udp',
      listen,
      peers: [peer],
      mtuBytes: Math.min(mtuBytes, MAX_MTU_BYTES),
      bitrateKbps: clamp((dutyCycle * bitrateBps) / 1000, LEAST_KBPS, MAX_RATE_KBPS),
    };
    socket.on('error', () => undefined);
    socket.on('message', (bytes, { address: host, port }) => {
      this.agent = { host, port };
      this.transmit(bytes);
    });
  }

  get isSpokenTo(): boolean {
    return !!this.agent;
  }

  powerUp({ id, movement, pointing }: Mount): Powered {
    const air = (this.air = this.channel.attach(id, movement, pointing));
    air.listen({
      frame: (bytes) => this.agent && sendDatagram(this.socket, bytes, this.agent, () => undefined),
      fault: () => undefined,
      dropped: () => undefined,
    });
    return air;
  }

  close(): Promise<void> {
    return closeSocket(this.socket);
  }

  /** The frame's header says whom it is for, which earns it the MAC's retries and full rate. */
  private transmit(bytes: Uint8Array): void {
    const frame = readFrame(bytes);
    const to = typeof frame === 'string' ? undefined : frame.to;
    this.air?.send(bytes, to?.toString(), 'data');
  }
}

async function freeEndpoint(host: string): Promise<Endpoint> {
  const socket = await bindSocket({ host, port: 0 });
  const { port } = socket.address();
  await closeSocket(socket);
  return { host, port };
}
