import { LEAST_BULK_PAYLOAD_BYTES } from '../../../codecs/mesh/bulk.js';
import { MAX_SPAN } from '../../../codecs/mesh/fields.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import {
  bulkMessageBytes,
  numberedBytes,
  writeAck,
  writeBulk,
  writeData,
  writeNumbered,
} from '../../../codecs/mesh/packet-cbor.js';
import { part } from '../../../codecs/slabs.js';
import type { FrameMark, FramePriority } from '../../../hal/radio.js';
import type { Flusher } from './batch.js';
import type { Multiplexer } from './multiplexer.js';
import { isPacket } from './packet.js';
import type { Item } from './packet.js';
import { LANES } from './receiver.js';
import type { Receiver } from './receiver.js';
import { lengthOf } from './send-lane.js';
import type { Body, Outgoing } from './send-lane.js';
import type { Report, Transmitter } from './transmission.js';

/** Room for the longest acknowledgement of every lane. */
const ACKS_BYTES = Object.keys(LANES).length * (MAX_SPAN / 8 + 32);

interface PackedLink extends Transmitter {
  readonly iface: Pick<Multiplexer, 'batch' | 'isFading'>;
  readonly takesBulk: boolean;
  readonly packetSize: { readonly mtuBytes: number; readonly sealBytes: number };
}

/** A frame that is being filled. */
class Draft {
  body = new Uint8Array();
  bodyBytes = 0;
  carried: Outgoing<Item>[] = [];
  hasPacket = false;
  reports?: Report[];
  /** Only if all that it carries have the same. */
  mark?: FrameMark;

  makeRoom(bytes: number): void {
    const former = this.body;
    this.body = new Uint8Array(new ArrayBuffer(2 * bytes));
    this.body.set(former);
  }
}

/** A draft lives only until the next flush, and acknowledgements until they are sealed, so all links share their memory. */
const spareDrafts: Draft[] = [];
const ackMemory = new Uint8Array(ACKS_BYTES);

/** Packs one link's messages into as few frames as hold them, and lets acknowledgements ride along. */
export class Packer implements Flusher {
  isWaiting = false;
  private control?: Draft = undefined;
  private data?: Draft = undefined;
  private acksAreDue = false;

  constructor(
    private readonly link: PackedLink,
    private readonly receiver: Receiver,
  ) {}

  add(
    header: MessageOf<'numbered'>,
    outgoing: Outgoing<Item>,
    report?: Report,
    mark?: FrameMark,
  ): void {
    const draft = this.write(header, outgoing.body);
    draft.mark = draft.carried.length === 0 || draft.mark === mark ? mark : undefined;
    draft.carried.push(outgoing);
    draft.hasPacket ||= isPacket(outgoing.item);
    if (report) (draft.reports ??= []).push(report);
    this.link.iface.batch.flushSoon(this);
  }

  addAcks(): void {
    this.acksAreDue = true;
    this.link.iface.batch.flushSoon(this);
  }

  flush(): void {
    if (this.control) this.send(this.control, 'control');
    if (this.data) this.send(this.data, 'data');
    const acks = this.acksAreDue && this.takeAcks(Infinity);
    if (!acks) return;
    // Where frames fade, an urgent one that is retried holds up every station in reach. If this one is
    // slow, the neighbour will ask, but a call cannot wait for that.
    const priority = this.link.iface.isFading && !this.receiver.hasUrgentGap ? 'data' : 'control';
    this.link.transmit([acks], 'ack', priority);
  }

  private write(header: MessageOf<'numbered'>, body: Body): Draft {
    // A message that passed others of its own lane would make them look lost.
    const isData = header.lane === LANES.data;
    const isEncoded = body instanceof Uint8Array;
    if (!isEncoded && body.payload.length >= LEAST_BULK_PAYLOAD_BYTES && this.link.takesBulk) {
      const draft = this.draftFor(isData, bulkMessageBytes(body));
      draft.bodyBytes = writeBulk(draft.body, draft.bodyBytes, header, body);
      return draft;
    }
    const draft = this.draftFor(isData, numberedBytes(header) + lengthOf(body));
    const at = writeNumbered(draft.body, draft.bodyBytes, header);
    if (isEncoded) draft.body.set(body, at);
    draft.bodyBytes = isEncoded ? at + body.length : writeData(draft.body, at, body);
    return draft;
  }

  /** One with room for so many bytes more. */
  private draftFor(isData: boolean, bytes: number): Draft {
    const { mtuBytes, sealBytes } = this.link.packetSize;
    if (sealBytes + ((isData ? this.data : this.control)?.bodyBytes ?? 0) + bytes > mtuBytes) {
      // Packets must not overtake the signalling that prepares their way.
      if (this.control) this.send(this.control, 'control');
      if (this.data && isData) this.send(this.data, 'data');
    }
    const draft = (isData ? this.data : this.control) ?? spareDrafts.pop() ?? new Draft();
    if (draft.body.length < draft.bodyBytes + bytes) draft.makeRoom(draft.bodyBytes + bytes);
    return isData ? (this.data = draft) : (this.control = draft);
  }

  private send(draft: Draft, priority: FramePriority): void {
    if (priority === 'data') this.data = undefined;
    else this.control = undefined;
    const { mtuBytes, sealBytes } = this.link.packetSize;
    const acks = this.takeAcks(mtuBytes - sealBytes - draft.bodyBytes);
    const frameBytes = sealBytes + draft.bodyBytes + (acks?.length ?? 0);
    for (let outgoing; (outgoing = draft.carried.pop());) outgoing.frameBytes = frameBytes;
    const body = part(draft.body, 0, draft.bodyBytes);
    const kind = draft.hasPacket ? 'data' : 'routing';
    this.link.transmit(acks ? [acks, body] : [body], kind, priority, draft.reports, draft.mark);
    draft.bodyBytes = 0;
    draft.hasPacket = false;
    draft.reports = undefined;
    spareDrafts.push(draft);
  }

  /** All that are due, or none if they do not fit. */
  private takeAcks(roomBytes: number): Uint8Array | undefined {
    let bytes = 0;
    for (const ack of this.receiver.acks()) bytes = writeAck(ackMemory, bytes, ack);
    if (bytes > Math.max(0, roomBytes)) return undefined;
    this.acksAreDue = false;
    this.receiver.noteAcksSent();
    return bytes > 0 ? part(ackMemory, 0, bytes) : undefined;
  }
}
