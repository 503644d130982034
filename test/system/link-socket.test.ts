import { afterEach, describe, expect, it } from 'vitest';
import { SOL_UDP } from '../../radios/linux/message-header.js';
import { LinkAddresses } from '../../radios/wifi/link-addresses.js';
import { LinkSocket } from '../../radios/wifi/link-socket.js';
import { eventually, freePort } from '../support/processes.js';

const [UDP_NO_CHECK6_TX, UDP_NO_CHECK6_RX] = [101, 102];
const [SOL_SOCKET, SO_TIMESTAMPING, TX_SOFTWARE_STAMPS] = [1, 37, 0x12];
const LENGTHS = [...Array(150).fill(1400), 900, 1400, 30, 30, 31, ...Array(70).fill(24), 1];

describe("the wifi driver's socket", () => {
  let socket;
  afterEach(() => socket.close());

  it.each([
    ['in trains', () => {}],
    [
      'where the kernel refuses trains',
      () => [UDP_NO_CHECK6_TX, UDP_NO_CHECK6_RX].map((one) => socket.setOption(SOL_UDP, one, 1)),
    ],
  ])('keeps datagrams of mixed lengths whole and in order, %s', async (_, prepare) => {
    const [port, received] = [await freePort(), []];
    socket = new LinkSocket(new LinkAddresses('lo', 0, port), ['::1', port], {
      datagram: (bytes, from) => received.push(`${from} ${Buffer.from(bytes).toString('hex')}`),
      isConfirmed: () => true,
      failed: () => received.push('failed'),
    });
    prepare();
    socket.listen();
    const sent = LENGTHS.map((length, at) => Buffer.alloc(length, at));
    for (const datagram of sent) socket.sendSoon(datagram, '::1');
    await eventually(() => expect(received).toHaveLength(sent.length));
    expect(received).toEqual(sent.map((bytes) => `::1 ${bytes.toString('hex')}`));
  });

  it('goes on receiving after entries in its error queue, and takes no other kind for a report', async () => {
    const [port, events] = [await freePort(), []];
    socket = new LinkSocket(new LinkAddresses('lo', 0, port), ['::1', port], {
      datagram: ([number], from, isFromSharedPort) => events.push([number, from, isFromSharedPort]),
      reported: () => events.push('reported'),
      isConfirmed: () => false,
      failed: () => events.push('failed'),
    });
    // Loopback gives no delivery reports, but timestamps come by the same queue.
    expect(socket.setOption(SOL_SOCKET, SO_TIMESTAMPING, TX_SOFTWARE_STAMPS)).toBe(0);
    socket.listen();
    socket.askForReports(true);
    for (const number of [1, 2, 3]) {
      for (let copy = 0; copy < 100; copy++) socket.send(Buffer.alloc(100, number), '::1');
      await eventually(() => expect(events).toEqual(Array(100).fill([number, '::1', true])));
      events.length = 0;
    }
  });
});
