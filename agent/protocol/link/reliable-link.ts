import type { PeerClock } from '../security/peer-clock.js';
import type { AckRadio } from './ack-frequency.js';
import type { CongestionControl } from './congestion.js';
import type { LinkQuality } from './link-quality.js';
import type { Multiplexer } from './multiplexer.js';
import type { PacketSize } from './packet-size.js';
import type { RoundTrip } from './round-trip.js';

/** What a reliable sender uses of its link. */
export interface ReliableLink {
  readonly iface: AckRadio & Pick<Multiplexer, 'batch' | 'hasReports' | 'reportAudit'>;
  readonly congestion: CongestionControl;
  readonly roundTrip: RoundTrip;
  readonly quality: Pick<LinkQuality, 'delivered'>;
  readonly packetSize: Pick<PacketSize, 'arrived' | 'lost'>;
  readonly prober: { readonly lastSentAtMs: number };
  readonly peerClock: PeerClock;
  readonly isUp: boolean;
  readonly hasAckFrequency: boolean;
  expeditedRttMs: number;
  expedites(rateBps: number): boolean;
  answerTimeoutMs(): number;
  noteRoundTrip(rttMs: number): void;
  pump(): void;
  watch(): void;
  fail(): void;
}
