// When failures come thick, a repair may meet a second break that its initiator could not know of.
// Going round that on the spot is far quicker than a refusal, with the packets sent back after it.
import { MAX_PATH_NODES } from '../../../../codecs/mesh/fields.js';
import type { Constraint } from '../../../../codecs/mesh/vocabularies.js';
import { filterIn } from '../../link/link-policy.js';
import type { PathRequest } from '../../signalling/path-request.js';
import type { Bypass } from '../../signalling/path-setup.js';
import type { Path } from '../../signalling/path.js';
import type { NodePair } from '../../signalling/route.js';
import type { Uses } from '../services.js';

/** Each try rules out one more neighbour, and costs a shortest-path search. */
const MAX_TRIES = 4;

/** A repair's request with another way on from this node, if there is one that it can admit. */
export function bypass(
  { context, admission, neighborhood }: Uses<'context' | 'admission' | 'neighborhood'>,
  flow: Path,
  request: PathRequest,
  obstacle: Constraint,
): ReturnType<Bypass> {
  const index = request.path.indexOf(context.id);
  const [start, [next, ...beyond]] = [request.path.slice(0, index), request.path.slice(index + 1)];
  const isRepair = request.broken ?? request.eager;
  if (!isRepair || !next || (obstacle !== 'link' && obstacle !== 'bandwidth')) return undefined;

  const mayBeDead = obstacle === 'link' && beyond.length > 0;
  const avoidLinks: NodePair[] = [[context.id, next]];
  const query = {
    tail: mayBeDead ? beyond : [next, ...beyond],
    avoidNodes: mayBeDead ? [...start, next] : start,
    avoidLinks,
    soundOnly: false,
    filter: filterIn(request),
  };
  // This node may have mended that break already, and the news not have reached the initiator.
  const isMended =
    flow.entry.isFlowing && flow.route && !flow.onward.some((node) => start.includes(node));
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const way = tries === 0 && isMended ? flow.onward : neighborhood.find(query);
    if (!way?.[1] || start.length + way.length > MAX_PATH_NODES) return undefined;
    const steered = { ...request, path: [...start, ...way] };
    const verdict = admission.judge(flow, steered);
    if (typeof verdict !== 'string') return { request: steered, verdict };
    avoidLinks.push([context.id, way[1]]);
  }
  return undefined;
}
