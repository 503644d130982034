// A driver for an imaginary modem that takes each frame as a line of hex, and gives it back so.
import { PacedQueue, SupervisedPort } from 'forehop';

const MTU_BYTES = 200;
const LINE = /^>((?:[0-9a-f]{2})+)$/;

export default function hexModem({ name, port, clock }) {
  let [listener, text] = [undefined, ''];

  const device = new SupervisedPort(
    { port, clock },
    {
      unanswered: 'as a hex modem; check the baud',
      silenceMs: 1000,
      start: () => device.write(Buffer.from('\nAT\n')),
      probe: () => device.write(Buffer.from('\nAT\n')),
      stopped: () => queue.clear().forEach(() => listener.dropped('radioError')),
      receive(bytes) {
        const lines = (text + Buffer.from(bytes).toString('latin1')).split('\n');
        text = lines.pop().slice(-4 * MTU_BYTES);
        lines.filter(Boolean).forEach(take);
      },
    },
  );

  const queue = new PacedQueue(clock, {
    isOpen: () => device.isReady,
    send(line) {
      device.write(line);
      return (8000 * line.length) / port.bitrateBps;
    },
  });

  function take(line) {
    const hex = LINE.exec(line)?.[1];
    if (!hex && line !== 'OK') return listener.dropped('lineNoise');
    device.alive();
    if (hex) listener.frame(Buffer.from(hex, 'hex'), 'far end');
    else device.ready();
  }

  return {
    name,
    traits: { mtuBytes: MTU_BYTES, bitrateBps: port.bitrateBps / 2, shared: false },
    listen: (newListener) => device.open((listener = newListener)),
    send: (frame, _to, priority) =>
      device.isReady &&
      queue.push(Buffer.from(`\n>${Buffer.from(frame).toString('hex')}\n`), priority),
    close: () => device.close(),
  };
}
