import { MAX_READ_BYTES } from '../../codecs/ip/offload.js';
import { PacketDescriptor, TURN } from '../linux/packet-descriptor.js';
import type { PacketListener } from '../linux/packet-descriptor.js';
import { openTunDescriptors } from './tun-descriptor.js';

/** A sender that outruns us overflows only its own queue, which a given other connection shares once in this many times. */
const QUEUES = 32;
/** Each queue's length. All together bound the kernel's memory while we are held up. */
export const QUEUE_PACKETS = 1024;
/** Far more is read in a turn than is sent, so that the kernel's queues stay short under overload. The busy queues share it. */
const READING_TURN = { reads: 2048, bytes: 2 << 20 };

/** The kernel's queues of one TUN interface, which this makes, read as one. */
export class TunQueues {
  private readonly buffer = Buffer.allocUnsafe(MAX_READ_BYTES);
  private readonly turn = { ...READING_TURN };
  private readonly readers: PacketDescriptor[];
  private readonly writer: PacketDescriptor;
  /** Those whose last turn was a long one. */
  private readonly busy = new Set<PacketDescriptor>();

  constructor(name: string, listener: Required<PacketListener>) {
    const { readers, writer } = openTunDescriptors(name, QUEUES);
    const open = (fd: number): PacketDescriptor => new PacketDescriptor(fd, this.buffer, this.turn);
    this.readers = readers.map(open);
    this.writer = this.readers[readers.indexOf(writer)] ?? open(writer);
    for (const reader of this.readers) this.watch(reader, listener);
  }

  write(packet: Uint8Array): boolean {
    return this.writer.write(packet);
  }

  close(): void {
    for (const descriptor of [...this.readers, this.writer]) descriptor.close();
  }

  private watch(reader: PacketDescriptor, listener: Required<PacketListener>): void {
    let reads = 0;
    reader.listen({
      ...listener,
      packet: (bytes) => {
        reads++;
        listener.packet(bytes);
      },
      paused: () => {
        if (reads >= TURN.reads) this.busy.add(reader);
        else this.busy.delete(reader);
        reads = 0;
        this.turn.reads = READING_TURN.reads / Math.max(1, this.busy.size);
        listener.paused();
      },
    });
  }
}
