import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import { SEAL_BYTES } from '../../../codecs/mesh/frame.js';
import type { MessageOf } from '../../../codecs/mesh/messages.js';
import type { Link } from './link.js';
import type { Report } from './port.js';
import type { Receiver } from './receiver.js';

/** Room for an acknowledgement of each lane. */
const ACK_BYTES = 48;

interface Draft {
  readonly kind: 'routing' | 'data';
  parts: Uint8Array[];
  bytes: number;
  reports: Report[];
}

/** Packs one link's messages into as few frames as hold them, and lets acknowledgements ride along. */
export class Packer {
  private readonly control: Draft = { kind: 'routing', parts: [], bytes: SEAL_BYTES, reports: [] };
  private readonly data: Draft = { kind: 'data', parts: [], bytes: SEAL_BYTES, reports: [] };
  private acksAreDue = false;

  constructor(
    private readonly link: Link,
    private readonly receiver: Receiver,
  ) {}

  add(
    kind: Draft['kind'],
    header: MessageOf<'numbered'>,
    message: Uint8Array,
    report?: Report,
  ): void {
    const { port } = this.link;
    const draft = kind === 'data' ? this.data : this.control;
    const encoded = encodeMessage(header);
    const bytes = encoded.length + message.length;
    if (draft.bytes + bytes > port.traits.mtuBytes) {
      // Packets must not overtake the signalling that prepares their way.
      this.send(this.control);
      this.send(draft);
    }
    draft.parts.push(encoded, message);
    draft.bytes += bytes;
    if (report) draft.reports.push(report);
    port.batch.flushSoon(this);
  }

  addAcks(): void {
    this.acksAreDue = true;
    this.link.port.batch.flushSoon(this);
  }

  flush(): void {
    this.send(this.control);
    this.send(this.data);
    const acks = this.acksAreDue ? this.takeAcks() : [];
    if (acks.length > 0) this.link.transmit(acks, 'ack', 'control');
  }

  private send(draft: Draft): void {
    const { kind, parts, bytes, reports } = draft;
    if (parts.length === 0) return;
    const { port } = this.link;
    const acks = bytes + ACK_BYTES <= port.traits.mtuBytes ? this.takeAcks() : [];
    [draft.parts, draft.bytes, draft.reports] = [[], SEAL_BYTES, []];
    this.link.transmit([...acks, ...parts], kind, kind === 'data' ? 'data' : 'control', reports);
  }

  private takeAcks(): Uint8Array[] {
    this.acksAreDue = false;
    return this.receiver.takeAcks().map(encodeMessage);
  }
}
