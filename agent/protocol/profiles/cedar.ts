import { Dominators } from '../clustering/dominators.js';
import { CatchUp } from '../core/catch-up.js';
import { CoreFinders } from '../core/core-finders.js';
import { CoreRouter } from '../core/core-router.js';
import { Domain } from '../core/domain.js';
import { LinkCache } from '../core/link-cache.js';
import { Tunnels } from '../core/tunnels.js';
import { Waves } from '../core/waves.js';
import type { Step } from '../repair/attempt.js';
import { RateControl } from '../repair/rate-control.js';
import { FIRST_WITH_ROOM } from './profile.js';
import type { Profile } from './profile.js';

/** CEDAR (Sinha, Sivakumar and Bharghavan): a core of dominators works out the routes. Nobody floods. */
export const cedar: Profile = {
  trustsRadio: false,
  election: Dominators,
  flooding: FIRST_WITH_ROOM,
  holdMs: 3000,
  repairsAt: () => true,
  returnsPackets: true,
  assemble(engine, { samePath }, { waves = true }) {
    const domain = new Domain(engine);
    const core = {
      domain,
      tunnels: new Tunnels(engine, domain),
      cache: new LinkCache(engine.context),
    };
    new CatchUp(engine, core.tunnels, new Waves(engine, core, waves));
    new CoreRouter(engine, core);
    new RateControl(engine);
    const { corePath, pieces } = new CoreFinders(engine);
    const discover: Step[] = [
      { name: 'map', find: pieces, shun: 'link', mayLowerRate: true },
      { name: 'corePath', find: corePath, shun: 'nothing', mayLowerRate: true },
      { name: 'map', find: pieces, shun: 'link', mayLowerRate: true },
    ];
    return {
      discover,
      repair: [
        { name: 'samePath', find: samePath, shun: 'nothing' },
        { name: 'map', find: pieces, shun: 'node' },
        { name: 'map', find: pieces, shun: 'link' },
      ],
    };
  },
};
