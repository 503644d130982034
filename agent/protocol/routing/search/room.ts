// The bandwidth that a search asks of each link on its way.
import type { MessageOf } from '../../../../codecs/mesh/messages.js';
import { ANY_LINK } from '../../link/link-policy.js';
import type { LinkFilter } from '../../link/link-policy.js';
import type { Neighbor } from '../../neighbors/neighbor.js';
import { TYPICAL_PACKET_BYTES } from '../../signalling/hop-delay.js';
import type { PathQuery } from '../finder.js';
import type { Uses } from '../services.js';

export type Room = Pick<MessageOf<'search'>, 'rateBps' | 'packetBytes' | 'label'>;

export function roomFor({ flow, minRateBps: rateBps }: PathQuery): Room {
  const { label, demand, lastRoute } = flow;
  return rateBps > 0 ? { rateBps, label, packetBytes: (demand ?? lastRoute)?.packetBytes } : {};
}

export function hasRoom(
  { airtime, paths }: Uses<'airtime' | 'paths'>,
  room: Room,
  neighbor: Neighbor,
  filter: LinkFilter = { ...ANY_LINK, maxTier: neighbor.tier },
): boolean {
  const { rateBps, packetBytes = TYPICAL_PACKET_BYTES, label = 0 } = room;
  if (!rateBps) return true;
  const applicant = { flow: paths.get(label), path: [], rateBps, packetBytes };
  return neighbor.upLinks.some(
    (link) => link.suits(filter) && airtime.spareBps(link, applicant) >= rateBps,
  );
}
