import type { RadioTraits } from '../../../hal/radio.js';
import type { Context } from '../support/context.js';
import type { Identity } from '../security/sessions.js';
import type { Batch } from './batch.js';
import { Link } from './link.js';
import type { LinkListener } from './link.js';
import { Multiplexer } from './multiplexer.js';
import type { TieredRadio } from './radio-setup.js';

export type { RadioRole, RadioSetup } from './radio-setup.js';

/** Which kind of link a profile runs on a radio. A bare one has no beacons, acknowledgements or resending. */
export type LinkMode = (traits: RadioTraits) => 'reliable' | 'bare';

/** Each link acknowledges, resends and watches for silence by itself. */
export const reliableLinks: LinkMode = () => 'reliable';

/** Where a radio reports each frame's delivery, the links go by that alone. */
export const macFeedback: LinkMode = ({ reportsDelivery }) =>
  reportsDelivery ? 'bare' : 'reliable';

export interface InterfaceSettings extends Identity {
  readonly linkMode: LinkMode;
}

/**
 * One radio and its links. A link knows its interface only as a `Multiplexer<Link>`, which must
 * remain the same type as this one, so new members go into that class.
 */
export class RadioInterface extends Multiplexer<Link> {
  readonly isBare: boolean;

  constructor(
    context: Context,
    setup: TieredRadio,
    { linkMode, ...identity }: InterfaceSettings,
    batch: Batch,
    listener: LinkListener,
  ) {
    super(context, setup, identity, batch, {
      newLink: (peer, address) => new Link(context, this, peer, address, listener),
      appeared: (link) => listener.changed(link, []),
      isInSight: (peer) => listener.isInSight(peer),
      introduced: (link) => listener.introduced(link),
    });
    this.isBare = linkMode(setup.radio.traits) === 'bare';
  }
}
