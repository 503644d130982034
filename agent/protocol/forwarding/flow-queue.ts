import type { Packet } from '../link/packet.js';

const PACKET_MEMORY_BYTES = 256;

/** About what it takes to keep a packet. */
export function memoryBytes({ payload }: Packet['data']): number {
  return payload.length + PACKET_MEMORY_BYTES;
}

/** A flow's waiting packets, in sequence order even when some come back from a failed link. */
export class FlowQueue {
  private readonly packets: Packet[] = [];
  bytes = 0;

  get length(): number {
    return this.packets.length;
  }

  get head(): Packet | undefined {
    return this.packets[0];
  }

  get payloads(): Uint8Array[] {
    return this.packets.map(({ data }) => data.payload);
  }

  /** False if the queue has a copy already. */
  insert(packet: Packet): boolean {
    const { seq, payload } = packet.data;
    // `| 0` compares across the 32-bit wrap.
    const before = this.packets.findLastIndex(({ data }) => ((data.seq - seq) | 0) <= 0);
    if (this.packets[before]?.data.seq === seq) return false;
    this.packets.splice(before + 1, 0, packet);
    this.bytes += payload.length;
    return true;
  }

  shift(): Packet | undefined {
    const packet = this.packets.shift();
    this.bytes -= packet?.data.payload.length ?? 0;
    return packet;
  }
}
