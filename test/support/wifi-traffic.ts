// The calls and pings of the Wi-Fi scenes, and what is measured of them.
import { IPV4_HEADER_BYTES, PROTOCOL } from '../../codecs/ip/packet.js';
import { destinationPortOf, ipPacket, protocolOf, sourceOf } from './ip-network.js';
import type { IpNetwork } from './ip-network.js';

/** Of UDP, and of an ICMP echo. */
const HEADER_BYTES = 8;
const NUMBER_AT = IPV4_HEADER_BYTES + HEADER_BYTES;
/** 20 ms of G.711 with its RTP header. */
const CALL_BYTES = 172;
const FIRST_CALL_PORT = 9000;
const IN_TIME_MS = 150;
const PING = { bytes: 56, everyMs: 100, timeoutMs: 3000, request: 8, reply: 0 };

export interface Call {
  readonly from: number;
  readonly to: number;
  /** Each datagram in order of sending. One that never arrived has no delay. */
  readonly datagrams: { readonly sentAtMs: number; delayMs?: number }[];
}

export interface CallMeasures {
  readonly sent: number;
  readonly lost: number;
  readonly lostPercent: number;
  /** The lost are late too. */
  readonly latePercent: number;
  /** The longest run of late datagrams in one call. */
  readonly dropoutMs: number;
  readonly medianMs: number;
  readonly p99Ms: number;
}

/** Not a number if there are no values. */
export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))] ?? NaN;
}

/** Streams of UDP datagrams that take turns, so that they are spread evenly in time. */
export class Calls {
  readonly calls: readonly Call[];
  private isStopped = false;

  constructor(
    private readonly network: IpNetwork,
    pairs: readonly (readonly [number, number])[],
    private readonly everyMs: number,
  ) {
    const { clock } = network;
    this.calls = pairs.map(([from, to]) => ({ from, to, datagrams: [] }));
    for (const [at, call] of this.calls.entries()) {
      const port = FIRST_CALL_PORT + at;
      network.listen(call.to, (packet) => {
        if (protocolOf(packet) !== PROTOCOL.udp || destinationPortOf(packet) !== port) return;
        const datagram = call.datagrams[packet.readUInt32BE(NUMBER_AT)];
        if (datagram) datagram.delayMs ??= clock.nowMs() - datagram.sentAtMs;
      });
      clock.after((at * everyMs) / pairs.length, () => this.send(call, port));
    }
  }

  stop(): void {
    this.isStopped = true;
  }

  measure(counts: (call: Call, sentAtMs: number) => boolean): CallMeasures {
    const delaysMs: number[] = [];
    let [sent, late, longestRun] = [0, 0, 0];
    for (const call of this.calls) {
      let run = 0;
      for (const { sentAtMs, delayMs = Infinity } of call.datagrams) {
        const isCounted = counts(call, sentAtMs);
        run = isCounted && delayMs > IN_TIME_MS ? run + 1 : 0;
        if (!isCounted) continue;
        sent++;
        if (run > 0) late++;
        if (delayMs < Infinity) delaysMs.push(delayMs);
        longestRun = Math.max(longestRun, run);
      }
    }
    const lost = sent - delaysMs.length;
    return {
      sent,
      lost,
      lostPercent: (100 * lost) / Math.max(1, sent),
      latePercent: (100 * late) / Math.max(1, sent),
      dropoutMs: longestRun * this.everyMs,
      medianMs: quantile(delaysMs, 0.5),
      p99Ms: quantile(delaysMs, 0.99),
    };
  }

  private send(call: Call, port: number): void {
    if (this.isStopped) return;
    const { from, to, datagrams } = call;
    const { clock } = this.network;
    const packet = ipPacket({ from, to, protocol: PROTOCOL.udp }, HEADER_BYTES + CALL_BYTES);
    for (const [at, field] of [port, port, HEADER_BYTES + CALL_BYTES].entries())
      packet.writeUInt16BE(field, IPV4_HEADER_BYTES + 2 * at);
    packet.writeUInt32BE(datagrams.length, NUMBER_AT);
    datagrams.push({ sentAtMs: clock.nowMs() });
    this.network.send(packet);
    clock.after(this.everyMs, () => this.send(call, port));
  }
}

/** Returns a function that pings for some time. The list that it returns fills with round trips. */
export function pinger(
  network: IpNetwork,
  from: number,
  to: number,
): (durationMs: number) => number[] {
  const { clock } = network;
  const requests: { readonly sentAtMs: number; readonly roundTripsMs: number[] }[] = [];
  const send = (source: number, destination: number, type: number, number: number): void => {
    const header = { from: source, to: destination, protocol: PROTOCOL.icmp };
    const packet = ipPacket(header, HEADER_BYTES + PING.bytes);
    packet.writeUInt8(type, IPV4_HEADER_BYTES);
    packet.writeUInt32BE(number, NUMBER_AT);
    network.send(packet);
  };
  const onEcho = (host: number, peer: number, heard: (number: number) => void): void =>
    network.listen(host, (packet) => {
      if (protocolOf(packet) === PROTOCOL.icmp && sourceOf(packet) === peer)
        heard(packet.readUInt32BE(NUMBER_AT));
    });
  onEcho(to, from, (number) => send(to, from, PING.reply, number));
  onEcho(from, to, (number) => {
    const request = requests[number];
    if (request && clock.nowMs() - request.sentAtMs <= PING.timeoutMs)
      request.roundTripsMs.push(clock.nowMs() - request.sentAtMs);
  });
  return (durationMs) => {
    const roundTripsMs: number[] = [];
    for (let atMs = 0; atMs < durationMs; atMs += PING.everyMs)
      clock.after(atMs, () =>
        send(from, to, PING.request, requests.push({ sentAtMs: clock.nowMs(), roundTripsMs }) - 1),
      );
    return roundTripsMs;
  };
}
