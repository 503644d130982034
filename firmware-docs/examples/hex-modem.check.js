// Checks the driver against an emulator of its modem, in virtual time. Run it with node.
import { CONFORMANCE, emulatedPair } from 'forehop/sim';
import hexModem from './hex-modem.js';

function emulator({ air, toHost }) {
  let text = '';
  air.listen({ frame: (line) => toHost(Buffer.from(`\n${Buffer.from(line)}\n`)) });
  return {
    reset: () => (text = ''),
    fromHost(bytes) {
      const lines = (text + Buffer.from(bytes)).split('\n');
      text = lines.pop();
      for (const line of lines) {
        if (line === 'AT') toHost(Buffer.from('\nOK\n'));
        else if (line.startsWith('>')) air.send(Buffer.from(line), undefined, 'data');
      }
    },
  };
}

for (const { name, run } of CONFORMANCE) {
  await run(emulatedPair({ baud: 115_200, channel: {}, driver: hexModem, emulator }));
  console.log(`ok: ${name}`);
}
