import { decode, encode } from 'cborg';
import fc from 'fast-check';
import { Check } from 'typebox/schema';
import { describe, expect, it } from 'vitest';
import { packReport, REPORT_BYTES } from '../../../agent/fleet/relay/packing.js';
import { unpackReport } from '../../../agent/fleet/relay/unpacking.js';
import { EventSchema, StateSchema } from '../../../agent/fleet/report-schemas.js';

const time = '2030-01-02T03:04:05.678Z';
const link = (id, more = {}) => ({
  ...{ id, radio: 'mesh0', up: true, quality: 0.97, rttMs: 1.4, cost: 4, heardAgoMs: 812 },
  ...{ rssiDbm: -61.5, trendDbPerS: -0.12, head: 9, ...more },
});
const flow = (id, more = {}) => ({
  ...{ id, source: 2, destination: 9, port: 0, role: 'relay', state: 'granted', path: [2, 5, 9] },
  ...{ radio: 'mesh0', rateKbps: 64.125, delayMs: 2.5, queued: 0, ...more },
});
const sent = { frames: 123_456, bytes: 5_000_000_000 };
const STATE = {
  ...{ format: 1, id: 5, name: '<b>"ü/+#\n', network: 'default', version: '0.1.0' },
  ...{ profile: 'auto', time, uptimeMs: 86_400_000, drained: true, warnings: ['mind the gap'] },
  cluster: { role: 'gateway', head: 9, weight: 40 },
  position: { latitudeDeg: -33.865143, longitudeDeg: 151.2099, eastMps: -3.5, northMps: 0 },
  positionSource: { type: 'gpsd', details: { satellites: 9 } },
  radios: [
    {
      ...{ name: 'mesh0', role: 'both', up: true, bitrateKbps: 1.2, reservedShare: 0.000125 },
      ...{ keyMismatches: [77], details: { firmware: '1.9' } },
      antenna: { state: 'turning', azimuthDeg: 359.5, slewDegPerS: 6 },
    },
  ],
  neighbors: [link(2), link(9, { trouble: 'fading' })],
  flows: [flow(131_073, { detour: [5, 7, 9] })],
  routes: [{ prefix: '0.0.0.0/0', node: 9 }],
  counters: {
    packets: { sent: 1, delivered: 2, forwarded: 3 },
    tx: { data: sent, ack: sent, beacon: sent, routing: sent },
    ...{ routeChanges: 4, searches: 5, resends: 6, drops: { floodCopy: 7, slowClient: 8 } },
  },
  mqtt: { connected: false, droppedEvents: 0 },
  relay: { droppedEvents: 3, uplink: 1 },
};
const REROUTE = {
  ...{ type: 'rerouted', node: 5, seq: 41, time, flow: 327_681, destination: 9, path: [5, 7, 9] },
  ...{ rateKbps: 64, delayMs: 2.5, cause: 'silence', step: 'detour', by: 5, durationMs: 31 },
};

const across = (state, events = []) => unpackReport(5, packReport(state, events));

describe('a packed report', () => {
  it('comes back as it was, from under a third of its JSON', () => {
    expect(across(STATE, [REROUTE])).toEqual({ state: STATE, events: [REROUTE] });
    const jsonBytes = JSON.stringify([STATE, REROUTE]).length;
    expect(packReport(STATE, [REROUTE]).length).toBeLessThan(jsonBytes / 3);
  });

  it('carries fields, words and events that have no code', () => {
    const state = { ...STATE, battery: { volts: 11.9 }, neighbors: [link(2, { trouble: 'rain' })] };
    const events = [{ type: 'lidOpened', node: 5, seq: 1, time, angleDeg: 12.5 }];
    expect(across(state, events)).toEqual({ state, events });
  });

  it('is read without the fields that a later release appends', () => {
    const [texts, [mask, ...values], events] = decode(packReport(STATE, []));
    const later = encode([texts, [mask + 2 ** 30, ...values, ['new']], events, 'more']);
    expect(unpackReport(5, later).state).toEqual(STATE);
  });

  it('is trimmed to one packet, keeps what is in trouble, and says what it left out', () => {
    const many = (count, make) => Array.from({ length: count }, (_, at) => make(at + 10));
    const crowded = {
      ...STATE,
      neighbors: [...many(127, link), link(999, { trouble: 'fading' })],
      flows: [...many(3000, flow), flow(7, { state: 'noPath' })],
      warnings: many(20, (at) => `${at}`.repeat(500)),
    };
    const waiting = many(128, (seq) => ({ ...REROUTE, seq }));
    expect(packReport(crowded, waiting).length).toBeLessThanOrEqual(REPORT_BYTES);
    const { state, events } = across(crowded, waiting);
    for (const name of ['neighbors', 'flows', 'warnings'])
      expect(state[name].length + state.omitted[name]).toBe(crowded[name].length);
    expect([state.neighbors[0].id, state.flows[0].id]).toEqual([999, 7]);
    expect(events.length).toBeGreaterThan(5);
    expect(events).toEqual(waiting.slice(0, events.length));
  });

  it('is published under the id of its sender, whatever it says', () => {
    const { state, events } = unpackReport(6, packReport(STATE, [REROUTE]));
    expect([state.id, events[0].node]).toEqual([6, 6]);
  });

  it('is refused, or still fits the schemas, after any damage', () => {
    const whole = packReport(STATE, [REROUTE]);
    const damage = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { maxLength: 3 });
    let refused = 0;
    const check = (changes) => {
      const body = Uint8Array.from(whole);
      for (const [at, byte] of changes) body[at] = byte;
      const unpacked = JSON.parse(JSON.stringify(unpackReport(5, body) ?? null));
      if (!unpacked) return void refused++;
      expect(Check(StateSchema, unpacked.state)).toBe(true);
      for (const event of unpacked.events) expect(Check(EventSchema, event)).toBe(true);
    };
    fc.assert(fc.property(damage, check), { seed: 1, numRuns: 1000 });
    expect(refused).toBeGreaterThan(300);
  });
});
