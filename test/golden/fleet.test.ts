// A fleet's files and frames in format 1. Its keys guard nothing.
import { cpSync } from 'node:fs';
import { afterAll, describe, expect, it } from 'vitest';
import { Authority } from '../../agent/authority/authority.js';
import { readIdentity } from '../../agent/daemon/config/identity.js';
import { ORDER_FILE, readOrders } from '../../agent/daemon/orders/order-file.js';
import { decodeSettings } from '../../agent/daemon/orders/settings.js';
import { findState } from '../../agent/daemon/orders/state-store.js';
import { Membership } from '../../agent/protocol/orders/membership.js';
import { CAPABILITY_BITS } from '../../agent/protocol/security/capabilities.js';
import { readOrderFrame, writeOrderFrame } from '../../codecs/fleet/order-frame.js';
import { readFrame } from '../../codecs/mesh/frame.js';
import { seal, unseal } from '../../codecs/mesh/seal.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';
import { Workspace } from '../support/processes.js';
import { golden, pathOf, written } from './samples.js';

const workspace = new Workspace();
afterAll(() => workspace.close());

const identityOf = (id) => readIdentity(pathOf(`fleet/node-${id}.identity`));
const memberOf = (id, orders) => new Membership(new VirtualClock(), identityOf(id), orders);
const KEPT = [{ change: 1, key: 'logLevel', value: 'debug' }];

describe('the golden fleet', () => {
  const orders = readOrders(ORDER_FILE.read(pathOf('fleet/orders.json')).orders);

  it('has orders that give one node a key and settings, and revoke the other', () => {
    const [member, revoked] = [5, 7].map((id) => memberOf(id, orders));
    expect([member.current.epoch, revoked.current.epoch, revoked.isRevoked]).toEqual([2, 1, true]);
    expect(decodeSettings(member.settings.body)).toEqual({
      confirmed: KEPT,
      proposed: [
        { change: 5, ids: [5], key: 'drained' },
        { change: 5, ids: [5], key: 'name', value: 'mast' },
        { change: 5, ids: [5], key: 'holdMs', value: null },
      ],
      delayMs: 0,
      confirmWithinMs: 120_000,
    });
  });

  it('has the state of a node that was stopped during a trial', () => {
    const { state, problems } = findState(pathOf('fleet'), identityOf(5));
    expect(problems).toEqual([]);
    expect(state).toMatchObject({ kept: KEPT, failure: { number: 5, state: 'undone' } });
    expect(readOrders(state.orders).toReversed()).toEqual(orders);
  });

  it('has an authority whose next order its node takes', async () => {
    cpSync(pathOf('fleet'), workspace.path('fleet'), { recursive: true });
    const authority = await Authority.open(workspace.path('fleet'), async () => 'golden');
    await authority.update(() => authority.rotate());
    expect(authority.list).toMatchObject({ order: 7, revoked: [{ id: 7, name: 'node-7' }] });
    const member = memberOf(5, authority.orders);
    expect([member.current.epoch, decodeSettings(member.settings.body).confirmed]).toEqual([
      3,
      KEPT,
    ]);
  });

  it('has a second authority, without a passphrase', async () => {
    const authority = await Authority.open(pathOf('fleet/plain'), () => expect.unreachable());
    expect(authority.add(1).key).toHaveLength(32);
  });
});

describe('golden frames', () => {
  const [{ bits, frames, orderFrame }, { radioKey }] = [golden('frames-fleet'), golden('frames')];

  it.each(frames)(
    'with a full tag are opened and sealed as they were (%#)',
    ({ header, body, bytes }) => {
      expect(CAPABILITY_BITS).toMatchObject(bits);
      expect(written(unseal(radioKey, readFrame(bytes), header.counter, true))).toBe(written(body));
      expect(written(seal(radioKey, header, [body]))).toBe(written(bytes));
    },
  );

  it('with orders are too', () => {
    const { key, from, body, bytes } = orderFrame;
    expect([readOrderFrame(key, bytes), writeOrderFrame(key, from, body)]).toEqual([
      { from, body },
      bytes,
    ]);
  });
});
