// On a board, input comes in bursts and a driver reuses its buffers. The simulator does neither by itself.
import { describe, expect, it } from 'vitest';
import { DEFAULT_MTU_BYTES } from '../../../agent/daemon/config/schema.js';
import { PORTS } from '../../../agent/protocol/dataplane/datagram.js';
import { MeshNode } from '../../../agent/protocol/mesh-node.js';
import { isFragment } from '../../../codecs/mesh/fragments.js';
import { AdaptedMesh } from '../../support/adapted-mesh.js';
import { ipv4 } from '../../support/ip-hosts.js';
import { FLAWLESS, stream } from '../../support/mesh.js';

/** What the `wifi` driver takes on a link of 1,500 bytes. */
const WIFI_MTU_BYTES = 1452;

/** A node whose bursts end once all that is due at the moment has been done. */
class BurstingNode extends MeshNode {
  constructor({ clock, ...options }) {
    const [output, rest] = [[], []];
    const finish = () => {
      for (let work; (work = output.shift() ?? rest.shift());) work();
    };
    const later = (list) => (work) => void (list.push(work), clock.after(0, finish));
    const bursting = {
      nowMs: () => clock.nowMs(),
      after: (...timer) => clock.after(...timer),
      afterBurst: later(output),
      afterOutput: later(rest),
    };
    super({ ...options, clock: bursting });
  }
}

/** It spoils every frame's bytes as soon as the call that they came with has ended. */
function sharingNothing(radio) {
  return {
    sharesNoBytes: true,
    send(frame, ...rest) {
      const isTaken = radio.send(Buffer.from(frame), ...rest);
      frame.fill(0xee);
      return isTaken;
    },
    listen: (listener) =>
      radio.listen({
        ...listener,
        frame(bytes, ...rest) {
          const lent = Buffer.from(bytes);
          listener.frame(lent, ...rest);
          lent.fill(0xee);
        },
      }),
  };
}

describe('nodes that work in bursts, on radios that share no bytes', () => {
  const releases = Object.fromEntries([1, 2, 3, 4].map((id) => [id, BurstingNode]));
  const cases = [100, 1400, 4000].flatMap((bytes) =>
    [true, false].map((encrypt) => ({ bytes, encrypt })),
  );

  it.each(cases)(
    'lose no packet of $bytes bytes to loss or a death (encrypt: $encrypt)',
    ({ bytes, encrypt }) => {
      const model = { mtuBytes: WIFI_MTU_BYTES, loss: 0.05, reportsDelivery: false };
      const mesh = new AdaptedMesh('1-2-4 1-3-4', sharingNothing, {
        model,
        releases,
        setup: { encrypt },
      });
      const streams = [stream(mesh, 1, 4, { bytes }), stream(mesh, 4, 1, { bytes })];
      mesh.run(2000);
      mesh.crash(streams[0].flow.path[1]);
      mesh.run(2000);
      expect(streams.map((one) => one.finish())).toEqual([FLAWLESS, FLAWLESS]);
    },
  );
});

it('a full IP packet fits one frame of Wi-Fi, whatever its flow adds to it', () => {
  const mesh = new AdaptedMesh('1-2-3', () => ({}), { model: { mtuBytes: WIFI_MTU_BYTES } });
  const [lengths, received] = [new Set(), []];
  mesh.node(3).listen(PORTS.ip, ({ payload }) => received.push(payload.length));
  mesh.channel.tap = (frame) => lengths.add(isFragment(frame) ? 'a fragment' : frame.length);
  // Two connections that take turns each say where they left off.
  for (let sent = 0; sent < 600; sent++) {
    const packet = Buffer.alloc(DEFAULT_MTU_BYTES);
    packet.set(ipv4('10.77.0.3', { port: 1 + (sent % 2) }));
    mesh.node(1).send(3, PORTS.ip, packet, { maxAgeMs: 5000 });
    mesh.run(5);
  }
  mesh.run(1000);
  expect(received).toEqual(Array(600).fill(DEFAULT_MTU_BYTES));
  expect([...lengths].filter((length) => !(length < 1000))).toEqual([WIFI_MTU_BYTES]);
});
