import { afterAll, describe, expect, it } from 'vitest';
import { emulatedPair } from '../../agent/lab/conformance/pair.js';
import { Station } from '../../agent/lab/conformance/station.js';
import { kitWith } from '../support/bluetooth.js';
import { Workspace } from '../support/processes.js';

const UNIX_EPOCH_US = 0x00dcddb30f2f8000n;
const FIELDS = {
  malformed: '_ws.malformed',
  expert: '_ws.expert.message',
  opcode: 'bthci_cmd.opcode',
  address: 'bthci_evt.bd_addr',
  rssi: 'bthci_evt.rssi',
  company: 'btcommon.eir_ad.entry.company_id',
  data: 'btcommon.eir_ad.entry.data',
  interval: 'bthci_cmd.le_advts_interval_min',
  scanInterval: 'bthci_cmd.le_scan_interval',
  scanWindow: 'bthci_cmd.le_scan_window',
  filtersDuplicates: 'bthci_cmd.le_filter_duplicates',
};

const workspace = new Workspace();
afterAll(() => workspace.close());

function btsnoop(packets) {
  const records = packets.flatMap(({ bytes, from, atMs }) => {
    const header = Buffer.alloc(24);
    header.writeUInt32BE(bytes.length, 0);
    header.writeUInt32BE(bytes.length, 4);
    header.writeUInt32BE(from === 'host' ? 2 : 3, 8);
    header.writeBigUInt64BE(UNIX_EPOCH_US + BigInt(Math.round(1000 * atMs)), 16);
    return [header, bytes];
  });
  const versionAndH4 = Buffer.from('00000001000003ea', 'hex');
  return Buffer.concat([Buffer.from('btsnoop\0'), versionAndH4, ...records]);
}

async function decode(packets) {
  const { code, stdout, stderr } = await workspace.run([
    ...['tshark', '-n', '-r', workspace.write('hci.btsnoop', btsnoop(packets)), '-T', 'fields'],
    ...Object.values(FIELDS).flatMap((field) => ['-e', field]),
  ]);
  expect(code, stderr).toBe(0);
  const names = Object.keys(FIELDS);
  return stdout
    .split('\n')
    .slice(0, -1)
    .map((line) => Object.fromEntries(line.split('\t').map((value, at) => [names[at], value])));
}

/** All that passes one host's port as it starts, sends, receives, idles, recovers and stops. */
async function capture(firmware) {
  const pair = emulatedPair(kitWith(firmware));
  const [packets, sent] = [[], []];
  pair.wires[0].tap = (bytes, from) => packets.push({ bytes, from, atMs: pair.clock.nowMs() });
  const [near, far] = pair.radios.map((radio) => new Station(radio, pair));
  pair.wait(500);
  for (const bytes of [6, 23, near.radio.traits.mtuBytes]) {
    sent.push((await near.deliver(near.newFrame(bytes), far)).bytes);
    pair.wait(200);
    await far.deliver(far.newFrame(bytes), near);
    pair.wait(200);
  }
  pair.emulators[0].fromHost(Uint8Array.of(0x55));
  pair.wait(2000);
  await near.radio.close();
  return { packets, sent, arrivals: near.arrivals };
}

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const valuesOf = (rows, name) => [...new Set(rows.map((row) => row[name]).filter(Boolean))];

describe('tshark', () => {
  it.each([
    ['extended advertising', {}],
    ['extended advertising that is stopped by hand', { forgetsToEnd: true }],
    ['legacy advertising', { isLegacyOnly: true }],
    ['the advertising of a 4.2 controller', { isLegacyOnly: true, version: 8 }],
  ])('reads %s as we do', async (_, firmware) => {
    const { packets, sent, arrivals } = await capture(firmware);
    const rows = await decode(packets);
    expect(rows).toHaveLength(packets.length);
    expect(valuesOf(rows, 'malformed')).toEqual([]);
    // Its one remark is the note on all manufacturer data that it has no dissector for.
    expect(rows.filter(({ expert, data }) => expert !== (data ? 'Undecoded' : ''))).toEqual([]);
    expect(valuesOf(rows, 'company')).toEqual(['0xffff']);
    expect(valuesOf(rows, 'interval')).toEqual(['32']);
    expect(valuesOf(rows, 'scanWindow')).toEqual(['160']);
    expect(valuesOf(rows, 'scanInterval')).toEqual(['160']);
    expect(valuesOf(rows, 'filtersDuplicates').map(Number)).toEqual([0]);

    // After the company come "Fh" and the serial number.
    const frameOf = ({ data }) => data.replace(/^4668../, '');
    expect(rows.filter(({ opcode, data }) => opcode && data).map(frameOf)).toEqual(sent.map(hex));
    const firstCopies = rows
      .filter(({ rssi }) => rssi)
      .filter(({ data }, at, reports) => data !== reports[at - 1]?.data);
    expect(firstCopies.map((row) => [frameOf(row), row.address, Number(row.rssi)])).toEqual(
      arrivals.map(({ bytes, from, rssiDbm }) => [hex(bytes), from, rssiDbm]),
    );
  });

  it('does complain of a report that is cut short', async () => {
    const bytes = Buffer.from('043e0c020103010100000000c01f02', 'hex');
    const [{ malformed, expert }] = await decode([{ bytes, from: 'device', atMs: 0 }]);
    expect(malformed + expert).toMatch(/malformed/i);
  });
});
