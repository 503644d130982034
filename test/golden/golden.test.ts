// What a release has once written, every later one must read. Add samples by hand; never change one.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../agent/daemon/config/load.js';
import { ConfigSchema } from '../../agent/daemon/config/schema.js';
import { inflated } from '../../agent/fleet/relay/transport.js';
import { unpackReport } from '../../agent/fleet/relay/unpacking.js';
import { EventSchema, StateSchema } from '../../agent/fleet/report-schemas.js';
import { MeshNode } from '../../agent/protocol/mesh-node.js';
import { helloFrame, readLanFrame } from '../../codecs/ip/lan-frames.js';
import * as beacon from '../../codecs/mesh/beacon-fields.js';
import { decodeMessages, encodeMessage } from '../../codecs/mesh/cbor.js';
import { spareBpsOf } from '../../codecs/mesh/core-fields.js';
import { fragment, Reassembler } from '../../codecs/mesh/fragments.js';
import { readFrame } from '../../codecs/mesh/frame.js';
import { CAUSES, CONSTRAINTS, PROFILE_NAMES, STEPS } from '../../codecs/mesh/vocabularies.js';
import { SCHEMAS } from '../../codecs/mesh/messages.js';
import { deriveKey, seal, unseal } from '../../codecs/mesh/seal.js';
import { VirtualClock } from '../../sim-hal/virtual-clock.js';
import { CARRIERS } from './carriers.js';
import { CONFIG_FILES, golden, unusedKeys, written } from './samples.js';

const ADD = 'add a sample to test/golden';
const expectSame = (actual, expected) => expect(written(actual)).toEqual(written(expected));

describe('golden messages', () => {
  const samples = [
    'messages',
    'messages-bulk',
    'messages-capabilities',
    'messages-link',
    'messages-names',
    'messages-orders',
    'messages-routing',
    'messages-speed',
    'messages-traffic',
  ].flatMap(golden);

  it.each(samples)('$message.type is read and written as it was', ({ bytes, message, readAs }) => {
    expectSame(decodeMessages(bytes), readAs ?? [message]);
    expectSame(encodeMessage(message), bytes);
  });

  it('have every message, and every field', () => {
    const lacking = Object.entries(SCHEMAS).flatMap(([type, schema]) => {
      const own = samples.map(({ message }) => message).filter((message) => message.type === type);
      return own.length > 0 ? unusedKeys(schema, own).map((key) => type + key) : type;
    });
    expect(lacking, ADD).toEqual([]);
  });
});

describe('golden fields', () => {
  const { codes, packed } = golden('fields');
  const unpackers = {
    links: beacon.unpackLinks,
    heads: beacon.unpackHeads,
    loads: beacon.unpackLoads,
    motion: beacon.unpackMotion,
    widths: (widths) => widths.map(spareBpsOf).map(Math.round),
  };

  it('keep their codes, to which a release may only append', () => {
    const lists = { cause: CAUSES, step: STEPS, constraint: CONSTRAINTS, profile: PROFILE_NAMES };
    for (const [name, { names }] of Object.entries(lists)) expect(names).toEqual(codes[name]);
  });

  it.each(packed)('$field mean what they did', ({ field, wire, meaning }) => {
    expectSame(unpackers[field](wire), meaning);
  });
});

describe('golden frames', () => {
  const { networkKey, salt, radioKey, frames, fragments, carried } = golden('frames');

  it.each(frames)('$kind is opened and sealed as it was', ({ header, body, bytes }) => {
    const key = deriveKey(networkKey, header.from, salt);
    expectSame(key, radioKey);
    expectSame(unseal(key, readFrame(bytes), header.counter), body);
    expectSame(seal(key, header, [body]), bytes);
  });

  it('have every combination of flags', () => {
    const firsts = [...frames.map(({ bytes }) => bytes), ...fragments.pieces].map(
      ([flags]) => flags,
    );
    expect(new Set(firsts)).toEqual(new Set(Array.from({ length: 10 }, (_, at) => 0x10 + at)));
  });

  it('are cut and rejoined as they were', () => {
    const { frame, mtuBytes, from, serial, pieces } = fragments;
    const reassembler = new Reassembler((reason) => expect.fail(reason));
    expectSame(pieces.map((piece) => reassembler.push(piece)).at(-1), frame);
    expectSame(fragment(frame, mtuBytes, from, serial), pieces);
  });

  it.each(carried)('ride on $carrier as they did', ({ carrier, frame, bytes }) => {
    expectSame(CARRIERS[carrier].read(bytes), frame);
    expectSame(CARRIERS[carrier].write(frame), bytes);
  });
});

it('a live node answers a golden handshake, and then takes a flow from its sender', () => {
  const { networkKey, node: id, randomByte, steps, delivered } = golden('handshake');
  const [clock, answers, datagrams] = [new VirtualClock(), [], []];
  let listener, key;
  const send = (bytes) => {
    const frame = readFrame(bytes);
    if (frame.salt) key = deriveKey(networkKey, id, frame.salt);
    if (key) answers.push(...decodeMessages(unseal(key, frame, frame.counter)));
    return true;
  };
  const traits = { mtuBytes: 1400, bitrateBps: 1e6, shared: true };
  const radio = { name: 'air', traits, send, listen: (given) => (listener = given) };
  // The recording can answer only a challenge that was known beforehand.
  const random = { fraction: () => 0.5, bytes: (count) => Buffer.alloc(count, randomByte) };
  const node = new MeshNode({ id, key: networkKey, clock, random, radios: [{ radio }] });
  node.listen(delivered.port, (datagram) => datagrams.push(datagram));
  clock.run(1);

  for (const { bytes, answer } of steps) {
    listener.frame(bytes, 'peer');
    clock.run(10);
    const said = written(answers.splice(0));
    if (answer) expect(said).toContainEqual(expect.objectContaining(written(answer)));
  }
  expect(written(datagrams)).toMatchObject([written(delivered)]);
  expect(node.status().counters.drops).toEqual({});
});

it('the golden hello on a LAN is read and written as it was', () => {
  const { source, hello, bytes } = golden('lan-hello');
  expectSame(readLanFrame(bytes), { source, hello });
  expectSame(helloFrame(source, hello), bytes);
});

describe('golden reports', () => {
  const { requests } = golden('reports');
  const reports = ['reports', 'reports-fleet', 'reports-traffic'].flatMap(
    (name) => golden(name).reports,
  );

  it.each(reports)('$kind is read as it was', ({ body, state, events }) => {
    expect(unpackReport(state.id, body)).toEqual({ state, events });
  });

  it('have every field', () => {
    expect(
      unusedKeys(
        StateSchema,
        reports.map(({ state }) => state),
      ),
      ADD,
    ).toEqual([]);
    expect(
      unusedKeys(
        EventSchema,
        reports.flatMap(({ events }) => events),
      ),
      ADD,
    ).toEqual([]);
  });

  it.each(requests)('a $kind is read as it was', ({ body, json }) => {
    expect(inflated(body)).toEqual(json);
  });
});

describe('golden configurations', () => {
  const meaningOf = (file) => JSON.parse(readFileSync(file.replace(/yaml$/, 'json'), 'utf8'));

  it.each(CONFIG_FILES.map((file) => [file.split('/').at(-1), file]))(
    '%s means what it did',
    (_, file) => {
      expect(loadConfig(file, { checkKeyFile: false })).toEqual(meaningOf(file));
    },
  );

  it('have every key', () => {
    expect(unusedKeys(ConfigSchema, CONFIG_FILES.map(meaningOf)), ADD).toEqual([]);
  });
});
