import { encodeMessage } from '../../../codecs/mesh/cbor.js';
import type { Unreadable } from '../../../codecs/mesh/cbor.js';
import type { Message, MessageOf } from '../../../codecs/mesh/messages.js';
import type { RadioAddress } from '../../../hal/radio.js';
import type { Context } from '../context.js';
import { BareSender } from './bare-sender.js';
import { LinkQuality } from './link-quality.js';
import { Packer } from './packer.js';
import type { Packet, PacketFeed } from './packet.js';
import type { Port } from './port.js';
import { Receiver } from './receiver.js';
import { ResendingSender } from './resending-sender.js';
import { RoundTrip } from './round-trip.js';
import { MAX_FRAMES } from './send-window.js';
import type { Sender } from './sender.js';
import { Watchdog } from './watchdog.js';

/** Tokens this small take one byte. */
const PROBE_TOKENS = 24;
/** Until a link has carried traffic, assume that it loses this much. */
const UNTRIED_LOSS = 0.15;

/** `down` is heard but not known to work both ways, or no longer answering. `gone` is final. */
export type LinkState = 'down' | 'up' | 'gone';

/** What a link tells the layers above. */
export interface LinkListener {
  message(message: Message | Unreadable, link: Link): void;
  packet(packet: Packet, link: Link): void;
  /** `reclaimed` are the packets that the neighbour had not passed on when the link failed. */
  changed(link: Link, reclaimed: readonly Packet[]): void;
  /** A handshake has ended, before which the neighbour could read nothing of ours. */
  introduced(link: Link): void;
}

/** One neighbour on one radio: reliable, ordered delivery, and quick word when that fails. */
export class Link {
  state: LinkState = 'down';
  changedAtMs: number;
  heardAtMs: number;
  /** The neighbour promised its next beacon within this time. */
  beaconIntervalMs?: number;
  feed?: PacketFeed;
  readonly quality = new LinkQuality();
  readonly roundTrip: RoundTrip;
  readonly sender: Sender;
  private readonly receiver: Receiver;
  private readonly watchdog: Watchdog;
  private readonly probedAtMs = new Map<number, number>();
  private lastProbeAtMs = -Infinity;
  private nextToken = 0;

  constructor(
    private readonly context: Context,
    readonly port: Port,
    readonly peer: number,
    public address: RadioAddress,
    private readonly listener: LinkListener,
  ) {
    const { clock } = context;
    this.changedAtMs = this.heardAtMs = clock.nowMs();
    this.roundTrip = new RoundTrip(port.hopTimeMs);
    this.watchdog = new Watchdog(clock, port.patience, this);
    this.sender = port.isBare
      ? new BareSender(context, this)
      : new ResendingSender(context, {
          roundTrip: this.roundTrip,
          quality: this.quality,
          mtuBytes: port.traits.mtuBytes,
          fullFrameMs: port.fullFrameMs,
          transmit: (header, message) => {
            packer.add(header, message);
            this.watchdog.expectAnswer();
          },
          probedAtMs: () => this.lastProbeAtMs,
          gaveUp: () => this.silent(),
        });
    this.receiver = new Receiver(clock, {
      ackDelayMs: port.ackDelayMs,
      lazyAckDelayMs: port.lazyAckDelayMs,
      sendAcks: () => packer.addAcks(),
      message: (message) => listener.message(message, this),
      packet: (packet) => listener.packet(packet, this),
    });
    const packer = new Packer(this, this.receiver);
  }

  get isUp(): boolean {
    return this.state === 'up';
  }

  /** The most that the largest window carries, which on a far link is less than the radio could. */
  get windowBps(): number {
    return (8000 * MAX_FRAMES * this.port.traits.mtuBytes) / this.roundTrip.leastMs;
  }

  /** Sends signalling. While the link is down it waits for the link's return. */
  send(message: Message): void {
    this.sender.queue(message);
    this.pump();
  }

  /** Sends whatever the windows have room for. */
  pump(): void {
    if (this.isUp) this.port.batch.run(() => this.sender.pump(this.feed));
  }

  /** Takes the messages of one authentic frame. */
  receive(messages: readonly (Message | Unreadable)[]): void {
    // Without probes, hearing a neighbour has to pass for proof that it hears us.
    if (this.port.isBare && this.state === 'down') this.confirm();
    let header: MessageOf<'numbered'> | undefined;
    for (const message of messages) {
      if (this.state === 'gone') return;
      if (header) this.receiver.receive(header, message);
      else if (message.type === 'ack') this.acknowledged(message);
      else if (message.type === 'probe') this.echo(message.token);
      else if (message.type === 'echo') this.echoed(message.token);
      else if (message.type !== 'numbered') this.listener.message(message, this);
      header = !header && message.type === 'numbered' ? message : undefined;
    }
    if (this.state === 'down') this.check();
  }

  /** Finds out whether the link works both ways. */
  check(): void {
    if (!this.port.isBare && !this.watchdog.isWaiting) this.probe();
  }

  /** The neighbour has shown that it hears us. */
  confirm(): void {
    if (!this.port.isBare) this.keepWatching();
    if (this.state === 'down') this.become('up', []);
    this.pump();
  }

  /** The radio has said what became of a frame. */
  reported(delivered: boolean): void {
    if (!delivered) return this.silent();
    this.heardAtMs = this.context.clock.nowMs();
    this.confirm();
  }

  /** Ends the link for good. */
  close(): void {
    this.watchdog.stop();
    this.receiver.stop();
    this.become('gone', this.sender.reclaimPackets());
  }

  answerTimeoutMs(): number {
    const { port, roundTrip, sender } = this;
    // The answer waits for our own frames to leave, and perhaps for one of the neighbour's.
    const onAirMs = port.airtimeMs(sender.bytesInFlight) + port.fullFrameMs;
    return roundTrip.timeoutMs + port.ackDelayMs + onAirMs;
  }

  loss(): number {
    const { quality } = this;
    return Math.max(quality.loss(this.context.clock.nowMs()), quality.isUntried ? UNTRIED_LOSS : 0);
  }

  /** A probe is far shorter than a resent packet, and its echo says exactly what is missing. */
  probe(): void {
    const token = this.nextToken++ % PROBE_TOKENS;
    this.lastProbeAtMs = this.context.clock.nowMs();
    this.probedAtMs.set(token, this.lastProbeAtMs);
    // It must not overtake the data that it asks about.
    const priority = this.sender.hasDataInFlight ? 'data' : 'control';
    this.port.unicast(this, [encodeMessage({ type: 'probe', token })], 'ack', priority);
    this.watchdog.expectAnswer();
  }

  /** The neighbour does not answer. Its packets go back to their flows, to find another way. */
  silent(): void {
    if (this.isUp) this.become('down', this.sender.reclaimPackets());
  }

  private keepWatching(): void {
    this.watchdog.answered();
    if (this.sender.hasInFlight) this.watchdog.expectAnswer();
    else if (this.sender.isKeeping) this.watchdog.checkAfter(2 * this.port.lazyAckDelayMs);
  }

  private become(state: LinkState, reclaimed: readonly Packet[]): void {
    const wasUp = this.isUp;
    this.state = state;
    this.changedAtMs = this.context.clock.nowMs();
    if (wasUp !== this.isUp) {
      const type = wasUp ? 'linkDown' : 'linkUp';
      this.context.events.emit({ type, neighbor: this.peer, radio: this.port.name });
    }
    this.listener.changed(this, reclaimed);
  }

  private acknowledged(ack: MessageOf<'ack'>): void {
    const before = this.state;
    this.sender.acknowledge(ack);
    if (this.state === before) this.confirm();
  }

  private echo(token: number): void {
    const answer: Message[] = [...this.receiver.takeAcks(true), { type: 'echo', token }];
    this.port.unicast(this, answer.map(encodeMessage), 'ack', 'control');
  }

  private echoed(token: number): void {
    const probedAtMs = this.probedAtMs.get(token);
    if (probedAtMs === undefined) return;
    this.probedAtMs.delete(token);
    const nowMs = this.context.clock.nowMs();
    this.roundTrip.sample(nowMs - probedAtMs, nowMs, this.sender.mayBeQueueing);
    this.confirm();
    this.sender.resendFrom(probedAtMs);
  }
}
