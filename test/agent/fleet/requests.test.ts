import fc from 'fast-check';
import { Compile } from 'typebox/schema';
import { describe, expect, it } from 'vitest';
import { ResponseSchema } from '../../../agent/fleet/request-schemas.js';
import { requestHandler } from '../../../agent/fleet/requests.js';
import { meshOf, stream } from '../../support/mesh.js';
import { reportingOf } from '../../support/reports.js';

const validator = Compile(ResponseSchema);

function served(id = 1, drawing = '1-2-3') {
  const { sim } = meshOf(drawing);
  const handler = requestHandler(sim.node(id), reportingOf(sim.node(id)));
  const askAll = (requests, waitMs = 2000) => {
    const responses = [];
    for (const request of requests)
      handler(request, (response) => responses.push(JSON.parse(JSON.stringify(response))));
    sim.run(waitMs);
    expect(responses).toHaveLength(requests.length);
    expect(responses.filter((response) => !validator.Check(response))).toEqual([]);
    return responses;
  };
  const ask = (command, more) => askAll([{ transaction: 't', command, ...more }])[0];
  return { sim, ask, askAll };
}

describe('requests', () => {
  it('ping, trace and dump the state', () => {
    const { ask } = served();
    const rttMs = expect.any(Number);
    expect(ask('ping', { to: 3 })).toEqual({
      transaction: 't',
      node: 1,
      ok: true,
      command: 'ping',
      result: { rttMs, path: [1, 2, 3], radios: ['ideal', 'ideal'] },
    });
    expect(ask('trace', { to: 3 }).result).toEqual({
      path: [1, 2, 3],
      hops: [
        { node: 2, radio: 'ideal', rttMs },
        { node: 3, radio: 'ideal', rttMs },
      ],
    });
    expect(ask('state', { comment: 'ignored' }).result).toMatchObject({
      id: 1,
      neighbors: [{ id: 2 }],
    });
  });

  it.each(['ping', 'trace'])('tell when a %s gets no reply', (command) => {
    expect(served().ask(command, { to: 9, timeoutMs: 500 })).toMatchObject({
      transaction: 't',
      ok: false,
      error: 'no reply from node 9 within 500 ms',
    });
  });

  it.each([
    ['1-2-3-4 1-5-6-7-4', 0],
    ['1-2-3-4', 1],
  ])('drain a node of %s, leaving it %i flows, and undrain it', (drawing, relayedFlows) => {
    const { sim, ask } = served(2, drawing);
    stream(sim, 1, 4, { rateKbps: 200 });
    sim.run(1000);
    expect(sim.node(2).relayedFlows).toBe(1);
    expect(ask('drain', { timeoutMs: 1500 }).result).toEqual({ drained: true, relayedFlows });
    expect(ask('state').result.drained).toBe(true);
    expect(ask('undrain').result.drained).toBe(false);
  });

  it.each([
    [[], undefined, 'must be a JSON object'],
    [{ command: 'state' }, undefined, 'transaction must be text of 1 to 64 characters'],
    [{ transaction: 'x'.repeat(65), command: 'state' }, undefined, 'transaction must be'],
    [{ transaction: 0, command: 'reboot' }, 0, 'command must be one of: ping, trace, state'],
    [{ transaction: 1 }, 1, 'command must be one of'],
    [{ transaction: 1, command: 'ping' }, 1, "to must be a node's id"],
    [{ transaction: 1, command: 'trace', to: '3' }, 1, "to must be a node's id"],
    [{ transaction: 1, command: 'drain', timeoutMs: 1e9 }, 1, 'timeoutMs must be a whole number'],
  ])('refuse %j', (request, transaction, error) => {
    const [response] = served().askAll([request]);
    expect(response).toMatchObject({ ok: false, error: expect.stringContaining(error) });
    expect(response.transaction).toBe(transaction);
  });

  it('answer whatever JSON they are given', () => {
    const value = fc.oneof(fc.jsonValue(), fc.constantFrom('ping', 'trace', 1, 3));
    const fields = { transaction: value, command: value, to: value };
    const requests = fc.sample(fc.oneof(fc.jsonValue(), fc.record(fields)), {
      numRuns: 500,
      seed: 1,
    });
    expect(served().askAll(requests, 11_000)).toHaveLength(500);
  });

  it.each([
    ['state', 20],
    ['ping', 8],
  ])('refuse a flood of %s past the first %i, and then recover', (command, accepted) => {
    const { ask, askAll } = served();
    const flood = Array.from({ length: 100 }, (_, transaction) => ({
      transaction,
      command,
      to: 3,
    }));
    expect(askAll(flood).filter(({ ok }) => ok)).toHaveLength(accepted);
    expect(ask(command, { to: 3 }).ok).toBe(true);
  });
});
