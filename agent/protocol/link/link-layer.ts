import type { Unreadable } from '../../../codecs/mesh/cbor.js';
import { SALT_BYTES } from '../../../codecs/mesh/frame.js';
import { packPriority } from '../../../codecs/mesh/link-class.js';
import type { Message, MessageOf, MessageType } from '../../../codecs/mesh/messages.js';
import type { Timer } from '../../../hal/clock.js';
import type { Context } from '../support/context.js';
import { DuplicateIds } from '../security/duplicate-ids.js';
import { Keyring, policyOf, saltOfRadio } from '../security/keyring.js';
import type { Keys } from '../security/keyring.js';
import { Batch } from './batch.js';
import type { Link, LinkListener } from './link.js';
import { tierOf, typicalHopTimeMs } from './link-policy.js';
import type { FilterFields, LinkFilter } from './link-policy.js';
import { RadioInterface } from './radio-interface.js';
import type { LinkMode, RadioSetup } from './radio-interface.js';

/** Only a wait longer than this is worth waking for, to see whether it may end sooner. */
const RECKON_EVERY_MS = 2000;

type Handler<M> = (message: M, link: Link) => void;

/** What the links tell the node, besides their messages. */
export type LinkEvents = Omit<LinkListener, 'message'>;

/** All of a node's radios. Everything that arrives leaves here, to the one handler of its type. */
export class LinkLayer {
  readonly interfaces: readonly RadioInterface[];
  readonly duplicateIds: DuplicateIds;
  private readonly handlers = new Map<MessageType, Handler<Message>>();

  constructor(
    private readonly context: Context,
    radios: readonly RadioSetup[],
    { keys, linkMode }: { readonly keys: Keys; readonly linkMode: LinkMode },
    events: LinkEvents,
  ) {
    const listener: LinkListener = {
      ...events,
      message: (message, link) => this.dispatch(message, link),
    };
    const drawn = context.random.bytes(SALT_BYTES);
    this.duplicateIds = new DuplicateIds(context, (id) =>
      this.interfaces.some(({ links }) => links.get(id)?.isUp),
    );
    const settings = { linkMode, duplicateIds: this.duplicateIds };
    const batch = new Batch(context.clock);
    this.interfaces = radios.map(
      (setup, at) =>
        new RadioInterface(
          context,
          { ...setup, tier: tierAmong(radios, setup) },
          { ...settings, keyring: new Keyring(saltOfRadio(drawn, at), policyOf(keys)) },
          batch,
          listener,
        ),
    );
    const hasDataRadio = this.interfaces.some(({ role }) => role !== 'control');
    for (const iface of this.interfaces) iface.isStandIn = hasDataRadio && iface.role === 'control';
  }

  get links(): Link[] {
    return this.interfaces.flatMap((iface) => [...iface.links.values()]);
  }

  /** The best tier that has a link up, or with none the best of any radio. */
  get bestTier(): number {
    let tier = Infinity;
    for (const iface of this.interfaces)
      for (const link of iface.links.values())
        if (link.isUp) tier = Math.min(tier, link.class.tier);
    return tier < Infinity ? tier : Math.min(...this.interfaces.map((iface) => iface.class.tier));
  }

  /** The hop time of the best tier, which is all that most of a node's timers need wait for. */
  get hopTimeMs(): number {
    return this.hopTimeAt(this.bestTier);
  }

  /** How long signalling may take to cross one hop, going by the slowest link up to this tier and by how busy it is. */
  hopTimeAt(maxTier: number): number {
    // In 802.11 signalling has a queue of its own, and the wait of data says little about it.
    return this.hopTimeWith(maxTier, ({ traits, lagMs }) => (traits.adaptsRate ? 0 : lagMs));
  }

  /** The same on an idle channel. */
  idleHopTimeAt(maxTier: number): number {
    return this.hopTimeWith(maxTier, () => 0);
  }

  /** The same for the slowest radio, whether or not it is in use. It paces what is periodic. */
  get slowestHopTimeMs(): number {
    return Math.max(...this.interfaces.map((iface) => iface.hopTimeMs));
  }

  /** A filter as a message carries it. On a node whose radios are all alike, its tier goes without saying. */
  fieldsOf({ maxTier, priority, ...rest }: LinkFilter): FilterFields {
    const isImplied = this.interfaces.every((iface) => iface.class.tier === maxTier);
    return { ...rest, maxTier: isImplied ? undefined : maxTier, priority: packPriority(priority) };
  }

  /** Waits for so many hop times. A wait that began at a slow moment ends sooner once that has passed. */
  afterHopTimes(hopTimes: number, callback: () => void, maxTier?: number): Timer {
    const { clock } = this.context;
    const startMs = clock.nowMs();
    let waitMs = Infinity;
    const reckon = (): Timer => {
      waitMs = Math.min(waitMs, hopTimes * this.hopTimeAt(maxTier ?? this.bestTier));
      const leftMs = Math.max(0, startMs + waitMs - clock.nowMs());
      return leftMs > RECKON_EVERY_MS
        ? clock.after(RECKON_EVERY_MS, () => (timer = reckon()))
        : clock.after(leftMs, callback);
    };
    let timer = reckon();
    return { cancel: () => timer.cancel() };
  }

  /** Throws a RangeError that lists the radios. */
  named(radio: string): RadioInterface {
    const names = this.interfaces.map(({ name }) => name);
    const iface = this.interfaces[names.indexOf(radio)];
    if (!iface) throw new RangeError(`radio must be one of: ${names.join(', ')}`);
    return iface;
  }

  setKeys(keys: Keys): void {
    for (const { sessions } of this.interfaces) sessions.keyring.replace(policyOf(keys));
  }

  on<T extends MessageType>(type: T, handler: Handler<MessageOf<T>>): void {
    this.handlers.set(type, handler as Handler<Message>);
  }

  dispatch(message: Message | Unreadable, link: Link): void {
    if (message.type === 'unreadable') return this.context.counters.drop(message.reason);
    const handler = this.handlers.get(message.type);
    if (handler) handler(message, link);
    else this.context.counters.drop('unknownMessage');
  }

  private hopTimeWith(maxTier: number, lagMsOf: (iface: RadioInterface) => number): number {
    const own = this.interfaces.filter((iface) => iface.class.tier === maxTier);
    let slowestMs = own[0]
      ? Math.min(...own.map((iface) => iface.hopTimeMs))
      : typicalHopTimeMs(maxTier);
    for (const iface of this.interfaces) {
      const radioMs = Math.max(iface.hopTimeMs, lagMsOf(iface));
      // Signalling takes a control radio, whichever radio its flow does.
      for (const link of iface.links.values())
        if (link.isUp && (link.class.tier <= maxTier || iface.role === 'control'))
          slowestMs = Math.max(slowestMs, radioMs, link.idleRttMs);
    }
    return slowestMs;
  }
}

/** A radio that is meant for data is preferred to the others, however fast they are. */
function tierAmong(radios: readonly RadioSetup[], setup: RadioSetup): number {
  const ownTier = ({ radio, fallback }: RadioSetup): number =>
    tierOf(radio.traits.bitrateBps, fallback);
  const rank = ({ role = 'both' }: RadioSetup): number => ['data', 'both', 'control'].indexOf(role);
  const preferred = radios.filter((other) => rank(other) < rank(setup) && !other.fallback);
  return Math.max(ownTier(setup), preferred[0] ? Math.min(...preferred.map(ownTier)) : 0);
}
