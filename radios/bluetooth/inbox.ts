import { concat } from '../../codecs/bytes.js';
import { decodeAdvertisement, isOurs } from '../../codecs/hci/advertisement.js';
import type { Report } from '../../codecs/hci/events.js';

/** One truncation may be the air's doing. So many at one length are the controller's limit. */
const TRUNCATIONS = 8;
const MAX_SENDERS = 256;
const MAX_UNFINISHED = 16;
/** No advertisement of ours is longer, so the rest of one that is need not be kept. */
const MAX_DATA_BYTES = 256;
/** The reports of one advertisement follow each other closely. */
const UNFINISHED_LIFETIME_MS = 1000;

/** Turns reports into frames: joins their pieces, and passes over copies and other people's. */
export class Inbox {
  /** Each sender's latest serial number. */
  private readonly serials = new Map<string, number>();
  private readonly unfinished = new Map<string, { data: Uint8Array; atMs: number }>();
  private readonly truncations = { bytes: 0, count: 0 };

  /** The length at which the controller keeps cutting our advertisements short, if it does. */
  get limitBytes(): number | undefined {
    const { bytes, count } = this.truncations;
    return count >= TRUNCATIONS ? bytes : undefined;
  }

  /** The frame that this report completes, if it is a new one. */
  take(report: Report, nowMs: number): Uint8Array | undefined {
    const data = this.join(report, nowMs);
    const advertisement = data && decodeAdvertisement(data);
    if (!advertisement) return undefined;
    if (data.length > this.truncations.bytes) this.truncations.count = 0;
    const isCopy = this.serials.get(report.address) === advertisement.serial;
    remember(this.serials, report.address, advertisement.serial, MAX_SENDERS);
    return isCopy ? undefined : advertisement.frame;
  }

  /** The controller will not finish what it has begun. */
  interrupt(): void {
    this.unfinished.clear();
  }

  private join({ address, set, state, data }: Report, nowMs: number): Uint8Array | undefined {
    const key = `${address} ${set}`;
    const begun = this.unfinished.get(key);
    this.unfinished.delete(key);
    const isFresh = begun && nowMs - begun.atMs < UNFINISHED_LIFETIME_MS;
    const joined = isFresh ? concat([begun.data, data]).subarray(0, MAX_DATA_BYTES) : data;
    if (state === 'more')
      remember(this.unfinished, key, { data: joined, atMs: nowMs }, MAX_UNFINISHED);
    if (state === 'truncated' && isOurs(joined)) this.noteTruncation(joined.length);
    return state === 'complete' ? joined : undefined;
  }

  private noteTruncation(bytes: number): void {
    const { truncations } = this;
    truncations.count = bytes === truncations.bytes ? truncations.count + 1 : 1;
    truncations.bytes = bytes;
  }
}

/** A full table forgets the entry that was set longest ago. */
function remember<Value>(
  table: Map<string, Value>,
  key: string,
  value: Value,
  limit: number,
): void {
  table.delete(key);
  const [oldest] = table.keys();
  if (oldest !== undefined && table.size >= limit) table.delete(oldest);
  table.set(key, value);
}
