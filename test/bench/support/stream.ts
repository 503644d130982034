// A timed stream of numbered datagrams between two network namespaces. One process holds both ends,
// so that they share a clock and a crowded machine has no more processes to run.
import { createSocket } from 'node:dgram';
import type { Socket } from 'node:dgram';
import { closeSync, openSync } from 'node:fs';
import koffi from 'koffi';
import type { SlowClock } from './clock.js';

const CLONE_NEWNET = 0x40000000;
const MAX_DATAGRAMS = 200_000;
const RECEIVE_BUFFER_BYTES = 4 << 20;
const setns = koffi.load('libc.so.6').func('int setns(int, int)');

export interface StreamEnd {
  readonly namespace: string;
  readonly address: string;
}

export interface StreamPlan {
  readonly from: StreamEnd;
  readonly to: StreamEnd;
  readonly port: number;
  readonly payloadBytes: number;
  readonly gapMs: number;
  /** Keeps several streams from sending at the same moments. */
  readonly offsetMs?: number;
}

export interface Datagram {
  readonly sentAtMs: number;
  /** It is Infinity for a datagram that has not arrived. */
  delayMs: number;
}

export class Stream {
  readonly datagrams: Datagram[] = [];
  duplicates = 0;
  private readonly sender: Socket;
  private readonly receiver: Socket;
  private isSending = true;

  constructor(
    private readonly plan: StreamPlan,
    private readonly clock: SlowClock,
  ) {
    this.sender = bindIn(plan.from, 0);
    this.receiver = bindIn(plan.to, plan.port).on('message', (payload) => {
      const datagram = this.datagrams[payload.readUInt32BE()];
      if (datagram?.delayMs === Infinity) datagram.delayMs = clock.nowMs() - datagram.sentAtMs;
      else this.duplicates++;
    });
    void this.send();
  }

  /** Stops sending, and gives the datagrams that are still on their way this long to arrive. */
  async finish(drainMs: number): Promise<void> {
    this.isSending = false;
    await this.clock.sleep(drainMs);
    this.sender.close();
    this.receiver.close();
  }

  private async send(): Promise<void> {
    const { to, port, payloadBytes, gapMs, offsetMs = 0 } = this.plan;
    const startMs = this.clock.nowMs() + offsetMs;
    for (let number = 0; number < MAX_DATAGRAMS; number++) {
      await this.clock.sleepUntil(startMs + number * gapMs);
      if (!this.isSending) return;
      const payload = Buffer.alloc(payloadBytes);
      payload.writeUInt32BE(number);
      this.datagrams.push({ sentAtMs: this.clock.nowMs(), delayMs: Infinity });
      // A source that has no route loses the datagram, which counts like any other loss.
      this.sender.send(payload, port, to.address, () => {});
    }
  }
}

/** A socket stays in the namespace that it was made in, so this thread visits it for that moment. */
function bindIn({ namespace, address }: StreamEnd, port: number): Socket {
  const [home, away] = [
    openSync('/proc/thread-self/ns/net', 'r'),
    openSync(`/run/netns/${namespace}`, 'r'),
  ];
  try {
    if (setns(away, CLONE_NEWNET) !== 0) throw new Error(`cannot enter ${namespace}`);
    const socket = createSocket({
      type: 'udp4',
      recvBufferSize: RECEIVE_BUFFER_BYTES,
      // Node's own lookup would answer, and so make the socket, only after the visit.
      lookup: (host, _options, found) => found(null, host, 4),
    }).bind(port, address);
    // This throws unless the socket has been made and bound by now.
    socket.address();
    return socket;
  } finally {
    setns(home, CLONE_NEWNET);
    [home, away].forEach((fd) => closeSync(fd));
  }
}
