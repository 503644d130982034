// Every parser of ours that works on bytes or text alone, with valid input for it.
// `read` may throw only what `refuses` names. A `reader` is given its input as a stream.
import { decode as decodeDns, encode as encodeDns } from 'dns-packet';
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { decode, encode } from 'cborg';
import { parse, stringify } from 'yaml';
import * as simOptions from '../../../agent/cli/sim/arguments.js';
import * as testbedOptions from '../../../agent/cli/testbed/arguments.js';
import * as addresses from '../../../agent/daemon/input/addresses.js';
import { readKeyFile } from '../../../agent/daemon/config/keys.js';
import { loadConfig } from '../../../agent/daemon/config/load.js';
import { readAssignment } from '../../../agent/authority/edits.js';
import { readList } from '../../../agent/authority/fleet-list.js';
import { readBoards } from '../../../agent/authority/provisioning.js';
import { Template } from '../../../agent/authority/template.js';
import { readIdentity } from '../../../agent/daemon/config/identity.js';
import { editedConfig } from '../../../agent/daemon/orders/edited-config.js';
import { ORDER_FILE, readOrders } from '../../../agent/daemon/orders/order-file.js';
import { decodeSettings } from '../../../agent/daemon/orders/settings.js';
import { STATE_FILE } from '../../../agent/daemon/orders/state-store.js';
import { InputError } from '../../../agent/daemon/support/errors.js';
import { scrape } from '../../../agent/fleet/monitor/metrics.js';
import { networkGraph } from '../../../agent/fleet/monitor/net-json.js';
import { Streams } from '../../../agent/fleet/monitor/streams.js';
import { inflated } from '../../../agent/fleet/relay/transport.js';
import { unpackReport } from '../../../agent/fleet/relay/unpacking.js';
import { BUILT_IN } from '../../../agent/lab/scenario/built-in.js';
import { DnsZone } from '../../../agent/daemon/names/dns-zone.js';
import { readFlows } from '../../../agent/lab/scenario/flows-file.js';
import { readGpx } from '../../../agent/lab/scenario/gpx-file.js';
import { loadScenario } from '../../../agent/lab/scenario/load.js';
import { readNs2Movement } from '../../../agent/lab/scenario/ns2-file.js';
import { mergeParts } from '../../../agent/lab/sweep/shards.js';
import { MEASURES } from '../../../agent/lab/sweep/summary.js';
import { decodeAx25Frame } from '../../../codecs/ax25.js';
import { verifierWith } from '../../../codecs/fleet/curves.js';
import { readKeys, readSettings, unwrapKey } from '../../../codecs/fleet/order-bodies.js';
import { readOrderFrame } from '../../../codecs/fleet/order-frame.js';
import { bodyOf, isAuthentic, readPart } from '../../../codecs/fleet/order-parts.js';
import { decodeGpsd } from '../../../codecs/gpsd.js';
import { decodeAdvertisement } from '../../../codecs/hci/advertisement.js';
import { decodeEvent } from '../../../codecs/hci/events.js';
import { EventReader } from '../../../codecs/hci/h4.js';
import * as identity from '../../../codecs/hci/identity.js';
import { readLanFrame } from '../../../codecs/ip/lan-frames.js';
import { icmpError } from '../../../codecs/ip/icmp.js';
import { portsOf, isLinkControl, parseIpPacket } from '../../../codecs/ip/packet.js';
import { unpackPrefix } from '../../../codecs/ip/prefix.js';
import { encodeKissFrame, KissFrameReader } from '../../../codecs/kiss.js';
import { LineReader } from '../../../codecs/lines.js';
import {
  decodeExtension,
  decodeRadioStatus,
  SIK_SOURCE,
} from '../../../codecs/mavlink-messages.js';
import { encodePacket, MavlinkReader, MESSAGE_IDS } from '../../../codecs/mavlink.js';
import { unpackHeads, unpackLinks } from '../../../codecs/mesh/beacon-fields.js';
import { decodeMessages } from '../../../codecs/mesh/cbor.js';
import { fragment, Reassembler } from '../../../codecs/mesh/fragments.js';
import { readFrame } from '../../../codecs/mesh/frame.js';
import { unseal } from '../../../codecs/mesh/seal.js';
import { decodeNetlink, encodeNetlink, verdictOf } from '../../../codecs/netlink/message.js';
import * as nl80211 from '../../../codecs/netlink/nl80211.js';
import * as rtnetlink from '../../../codecs/netlink/rtnetlink.js';
import { checksumOf, decodeSentence, readSentence } from '../../../codecs/nmea.js';
import { decodeRnodeMessage } from '../../../codecs/rnode.js';
import { RotctldReader } from '../../../codecs/rotctld.js';
import { encodeSerialFrame, SerialFrameReader } from '../../../codecs/serial-framing.js';
import { decodeStatus } from '../../../codecs/serial-status.js';
import { macOf, parseNeighbors, parseStations } from '../../../codecs/station-dump.js';
import { ApiFrameReader, encodeApiFrame } from '../../../codecs/xbee-framing.js';
import { decodeMessage as decodeXbee } from '../../../codecs/xbee-messages.js';
import { Recording } from '../../support/recorded.js';
import { CONFIG_FILES, golden, pathOf } from '../../golden/samples.js';
import { hostOf } from '../../support/ip-hosts.js';
import { meshOf } from '../../support/mesh.js';
import { adapterBody, stationBody } from '../../support/nl80211.js';

const hex = (...texts) => texts.map((text) => Buffer.from(text.replaceAll(' ', ''), 'hex'));
const { frames, fragments, carried, radioKey } = golden('frames');
const { reports, requests } = golden('reports');
const FRAME = frames[1].bytes;
const on = (name) =>
  carried.filter(({ carrier }) => carrier.includes(name)).map(({ bytes }) => bytes);
const packed = (name) =>
  golden('fields')
    .packed.filter(({ field }) => field === name)
    .map(({ wire }) => wire);
const textOf = (path) => readFileSync(path, 'utf8');

/** For formats with a structure, which is then damaged as such too. */
const AS_JSON = { toValue: JSON.parse, fromValue: JSON.stringify };
const AS_YAML = { toValue: parse, fromValue: stringify };
const AS_CBOR = { toValue: decode, fromValue: (value) => Buffer.from(encode(value)) };

const HCI_EVENTS = hex(
  '0e 01 030c 00',
  '0f 00 01 0a20',
  '3e 02 01 03 00 010203040506 03 aabbcc c4',
  '3e 0d 01 0000 00 010203040506 01 01 02 7f c4 0000 00 000000000000 03 aabbcc',
);

function readIp(bytes) {
  const packet = parseIpPacket(bytes);
  return packet && [portsOf(packet), isLinkControl(packet), icmpError(packet, 'tooBig', 1280)];
}

const ROUTE = {
  prefix: addresses.parsePrefix('192.168.4.0/24'),
  index: 2,
  table: 254,
  type: 1,
  protocol: 3,
  metric: 5,
};
const NETLINK = [
  rtnetlink.changeRoute('add', { ...ROUTE, gateway: Uint8Array.of(192, 0, 2, 1) }),
  rtnetlink.changeAddress('add', { index: 2, prefix: addresses.parsePrefix('fd77::1/64') }),
  // A link named eth0, and a default route with two next hops.
  ...hex(
    '0000 0100 02000000 43100100 00000000 0900 0300 6574683000000000 0800 0400 dc050000',
    '02000000 fe030001 00000000 2400 0900 1000 0000 02000000 0800 0500 c0000201 1000 1000 03000000 0800 0500 c0000301',
  ).map((body) => ({ type: 24, flags: 0, body })),
].map((request) => Buffer.from(encodeNetlink({ ...request, seq: 1 })));

function readNetlink(bytes) {
  const { decodeLink, decodeAddress, decodeRoute, decodeRule } = rtnetlink;
  const rows = decodeNetlink(bytes).flatMap((message) =>
    message && verdictOf(message) === undefined
      ? [decodeLink, decodeAddress, decodeRoute, decodeRule].flatMap(
          (read) => read(message.body) ?? [],
        )
      : [],
  );
  return rows.length > 0 && rows;
}

const ZONE = new DnsZone(
  hostOf(meshOf('1-2', { settleMs: 0 }).sim.node(2), { name: 'mast' }).directory,
  [addresses.parsePrefix('10.77.0.2/24')],
);

const IDENTITY = readIdentity(pathOf('fleet/node-5.identity'));
const ORDERS = readOrders(ORDER_FILE.read(pathOf('fleet/orders.json')).orders);
const [PARTS, [KEYS_BODY, SETTINGS_BODY]] = [
  ORDERS.flatMap(({ parts }) => parts),
  ORDERS.toSorted((a, b) => a.number - b.number).map(bodyOf),
];
const EPOCH_KEY = { epoch: 2, key: unwrapKey(readKeys(KEYS_BODY), 5, IDENTITY.secret) };
const { orderFrame } = golden('frames-fleet');
const UDP_NODE = loadConfig(pathOf('config/networks.yaml'), { checkKeyFile: false });

const CODECS = {
  'order frames': {
    samples: [orderFrame.bytes],
    read: (bytes) => readOrderFrame(orderFrame.key, bytes),
  },
  'parts of orders': {
    samples: PARTS,
    read(bytes) {
      const part = readPart(bytes);
      const isSigned = part && isAuthentic(part, verifierWith(IDENTITY.authorityKey));
      if (isSigned && !PARTS.some((real) => real.equals(bytes))) throw new Error('it passed');
      return part;
    },
  },
  'keys in an order': {
    samples: [KEYS_BODY],
    read: (bytes) => readKeys(bytes) && unwrapKey(readKeys(bytes), 5, IDENTITY.secret),
  },
  'sealed settings': { samples: [SETTINGS_BODY], read: (bytes) => readSettings(bytes, EPOCH_KEY) },
  frames: {
    samples: frames.map(({ bytes }) => bytes),
    read(bytes) {
      const frame = readFrame(bytes);
      if (typeof frame === 'string') return undefined;
      const isReal = frames.some((real) => real.bytes.equals(bytes));
      if (unseal(radioKey, frame, frame.counter) && !isReal) throw new Error('it was opened');
      return frame;
    },
  },
  messages: {
    ...AS_CBOR,
    samples: ['messages', 'messages-orders'].flatMap(golden).map(({ bytes }) => bytes),
    read: (bytes) => decodeMessages(bytes).find(({ type }) => type !== 'unreadable'),
  },
  'bodies of packets': { samples: [frames[1].body], read: decodeMessages },
  "a beacon's links": { samples: packed('links'), read: unpackLinks },
  "a beacon's heads": { samples: packed('heads'), read: unpackHeads },
  'IP packets': {
    samples: hex(
      '45b8 001c 0007 2000 4011 0000 0a4d0001 0a4d0002 1388 138c 0008 0000',
      `60000000 0018 00 40 ${'fd77'.repeat(16)} 2c00 0000 00000000 3a00 0000 00000001 8000 0000 00000000`,
    ),
    read: readIp,
  },
  'frames on a LAN': {
    samples: [
      golden('lan-hello').bytes,
      ...hex(
        '01005e020301 020000000005 0800 4500 001c 0007 0000 0111 0000 c0a80109 ef020301 1388 1b39 0008 b2cf 0000',
      ),
    ],
    read: readLanFrame,
  },
  'netlink messages': { samples: NETLINK, read: readNetlink },
  "nl80211's answers": {
    samples: [stationBody({ 7: Uint8Array.of(-70), 10: 90 }), adapterBody()],
    read: (bytes) =>
      [
        nl80211.decodeStation,
        nl80211.decodeAdapterPart,
        nl80211.decodeInterface,
        nl80211.decodeFamily,
        rtnetlink.decodeNeighbor,
      ].map((decode) => decode(bytes)),
  },
  'DNS queries': {
    samples: ['mast.mesh', '2.0.77.10.in-addr.arpa'].map((name) =>
      encodeDns({
        type: 'query',
        questions: [{ type: 'A', name }],
        additionals: [{ type: 'OPT', name: '.' }],
      }),
    ),
    read: (bytes) => ZONE.answer(bytes, decodeDns),
  },
  prefixes: { samples: hex('18 c0a80400'), read: unpackPrefix },
  'AX.25': { samples: on('AX.25'), read: decodeAx25Frame },
  advertisements: { samples: on('Bluetooth'), read: decodeAdvertisement },
  'HCI events': { samples: HCI_EVENTS, read: (bytes) => decodeEvent(bytes[0], bytes.subarray(1)) },
  "a controller's identity": {
    samples: hex('0b 0000 0b 5900 0000'),
    read: (bytes) => Object.values(identity).map((read) => read(bytes)),
  },
  'MAVLink payloads': {
    samples: on('MAVLink'),
    read: (payload) => [
      decodeExtension({ messageId: MESSAGE_IDS.extension, payload }),
      decodeRadioStatus({ messageId: MESSAGE_IDS.radioStatus, ...SIK_SOURCE, payload }),
    ],
  },
  'RNode messages': {
    samples: hex('01 33be27a0', '23 50', '50 014a'),
    read: (bytes) => decodeRnodeMessage(bytes[0], bytes.subarray(1)),
  },
  'XBee messages': {
    samples: hex(
      '90 0013a20000000005 fffe 01 6869',
      '88 01 4e50 00 0100',
      '8b 01 fffe 00 00 00',
      '81 0005 28 00 6869',
      '8a 00',
    ),
    read: decodeXbee,
  },
  "a transceiver's status": { samples: hex('01 c4 b0 1000 2328 01f4'), read: decodeStatus },
  'NMEA sentences': {
    samples: [
      'GPRMC,101500.0,A,3351.5000,S,07039.7500,W,10.0,54.7,010126,,',
      'GNGGA,101500.0,3351.5000,S,07039.7500,W,1,08,0.9,545.4,M,46.9,M,,',
    ],
    read: (body) => decodeSentence(readSentence(`$${body}*${checksumOf(body)}`) ?? []),
  },
  "gpsd's lines": {
    ...AS_JSON,
    samples: [
      '{"class":"TPV","device":"/dev/ttyACM0","mode":3,"time":"t","lat":46.5,"lon":7.2,"speed":3.5,"track":90}',
      '{"class":"DEVICES","devices":[{}]}',
    ],
    read: decodeGpsd,
  },
  'station dumps': {
    samples: [
      'fe80::ff:fe00:2 lladdr 02:00:00:00:00:02 STALE\nStation 02:00:00:00:00:02 (on wlan0)\n\tinactive time:\t20 ms\n\ttx packets:\t9\n\tsignal:  \t-60 [-60] dBm\n\ttx bitrate:\t54.0 MBit/s\n',
    ],
    read: (text) => [parseStations(text), parseNeighbors(text), macOf(text.split(' ')[0])],
  },
};

const handler = (found) => ({
  frame: found,
  packet: found,
  event: found,
  noise() {},
  lostSync() {},
});
const mavlink = (version) =>
  encodePacket({
    version,
    sequence: 1,
    system: 5,
    component: 25,
    messageId: MESSAGE_IDS.extension,
    payload: FRAME,
  });

/** After any input, each must find its samples again. */
export const READERS = {
  'serial frames': {
    samples: [encodeSerialFrame(0, FRAME)],
    reader: (found) => new SerialFrameReader(handler(found)),
  },
  'KISS frames': {
    samples: [encodeKissFrame(0, FRAME)],
    reader: (found) => new KissFrameReader(500, handler(found)),
  },
  'MAVLink packets': {
    samples: [mavlink(1), mavlink(2)],
    reader: (found) => new MavlinkReader(handler(found)),
  },
  'XBee frames': {
    samples: [encodeApiFrame(FRAME, 1)],
    reader: (found) => new ApiFrameReader(1, handler(found)),
  },
  'escaped XBee frames': {
    samples: [encodeApiFrame(FRAME, 2)],
    reader: (found) => new ApiFrameReader(2, handler(found)),
  },
  'H4 events': {
    samples: HCI_EVENTS.map(([code, ...rest]) => Buffer.of(4, code, rest.length, ...rest)),
    reader: (found) => new EventReader(handler(found)),
  },
  lines: { samples: [Buffer.from('a line\r\n')], reader: (found) => new LineReader(256, found) },
  "rotctld's replies": {
    samples: [
      'get_pos:\nAzimuth: 90.00\nElevation: 5.00\nRPRT 0\n',
      'dump_state:\nMinimum Azimuth: -180\nMaximum Azimuth: 450\nMinimum Elevation: 0\nMaximum Elevation: 90\nrot_type=AzEl\nRPRT 0\n',
    ].map((text) => Buffer.from(text)),
    reader: (found) => new RotctldReader(found),
  },
  fragments: {
    // A stray piece can spoil the frame that has its serial number, but not the next.
    samples: [0, 100].flatMap((serial) => fragment(fragments.frame, 24, 5, serial)),
    mostBytes: 32 * 4800,
    reader(found) {
      const reassembler = new Reassembler(() => {});
      return { reassembler, push: (piece) => reassembler.push(piece) && found() };
    },
  },
};

/** Everything that the monitor makes of one message. */
const monitored = (kind) => (text) => {
  const { fleet, history } = new Recording();
  fleet.receive(`forehop/default/5/${kind}`, Buffer.from(text), false);
  const views = [
    fleet.takeChanges(),
    fleet.whole(),
    networkGraph(fleet, '1'),
    scrape(fleet, new Streams(), history),
  ];
  history.close();
  return fleet.detail(5) && [views, JSON.stringify([fleet.detail(5), views])];
};

const REPORTS = {
  'relayed reports': {
    ...AS_CBOR,
    samples: reports.map(({ body }) => body),
    read: (body) => unpackReport(5, body),
  },
  'relayed requests': {
    samples: requests.map(({ body }) => body),
    read: inflated,
    mayBeInfinite: true,
  },
  'states at the monitor': {
    ...AS_JSON,
    samples: reports.map(({ state }) => JSON.stringify(state)),
    read: monitored('state'),
  },
  'events at the monitor': {
    ...AS_JSON,
    samples: reports.flatMap(({ events }) => events).map((event) => JSON.stringify(event)),
    read: monitored('event'),
  },
};

const inFile = (name, read) => ({
  refuses: InputError,
  isSlow: true,
  read(content, workspace) {
    writeFileSync(workspace.path(name), content);
    return read(workspace.path(name));
  },
});

const PART = {
  ...{ sweep: 'abc', number: 1, count: 1, totalRuns: 1 },
  runs: [
    {
      index: 0,
      settings: {},
      result: {
        scenario: 's',
        profile: 'auto',
        seed: 1,
        drops: { noPath: 1 },
        ...Object.fromEntries(MEASURES.map((name) => [name, 1])),
      },
    },
  ],
};
const point = (second) =>
  `<trkpt lat="46.5" lon="7.250${second}"><time>2024-05-31T14:00:0${second}Z</time></trkpt>\n`;

/** Damage to the structure gets a fitting checksum, so that it reaches the checks behind that. */
const AS_RECORD = {
  toValue: (text) => ({ ...JSON.parse(text), checksum: undefined }),
  fromValue(value) {
    const checksum = createHash('sha256')
      .update(String(JSON.stringify(value)))
      .digest('hex');
    return JSON.stringify({ ...value, checksum: checksum.slice(0, 16) });
  },
};
const fleetFile = (name, read) => ({
  ...AS_RECORD,
  ...inFile(name, read),
  samples: [textOf(pathOf(`fleet/${name}`))],
});
const TEMPLATE = 'radios:\n  - { type: udp, listen: ${port} }\nip: { address: 10.77.${host}/16 }\n';
const BOARD = { id: 5, name: 'mast', values: new Map([['port', '7001']]) };

const FILES = {
  identities: fleetFile('node-5.identity', readIdentity),
  'files of orders': fleetFile('orders.json', (path) => readOrders(ORDER_FILE.read(path).orders)),
  'state files': fleetFile('node-5.state', (path) => STATE_FILE.read(path)),
  "a fleet's lists": fleetFile('fleet.json', (path) => readList(dirname(path))),
  'settings in an order': {
    ...AS_JSON,
    refuses: InputError,
    samples: [String(readSettings(SETTINGS_BODY, EPOCH_KEY))],
    read(text) {
      const settings = decodeSettings(Buffer.from(text));
      const file = { ...UDP_NODE, keyFile: undefined, key: '5e'.repeat(32) };
      return settings && editedConfig(file, [...settings.confirmed, ...settings.proposed]);
    },
  },
  'settings on the command line': {
    refuses: InputError,
    samples: ['radios[0].peers=[127.0.0.1:7001]', 'ip.rules.0={ port: 5004, priority: high }'],
    read: readAssignment,
  },
  templates: {
    ...inFile('template.yaml', (path) => new Template(path).render(BOARD)),
    samples: [TEMPLATE],
  },
  'lists of boards': {
    ...inFile('boards.csv', (path) => readBoards(path, { columns: ['port'] }, 'out')),
    samples: ['id;name;port\r\n1;"a;b";7001\r\n2;;7002\r\n'],
  },
  configurations: {
    ...AS_YAML,
    ...inFile('forehop.yaml', (path) => loadConfig(path, { checkKeyFile: false })),
    samples: CONFIG_FILES.map(textOf),
    mayBeInfinite: true,
  },
  'key files': { ...inFile('key', readKeyFile), samples: [`# convoy\n${'5e'.repeat(32)}\n`] },
  scenarios: {
    ...AS_YAML,
    ...inFile('a.scenario.yaml', loadScenario),
    samples: [
      ...BUILT_IN.map((scenario) => stringify(scenario)),
      textOf(pathOf('../../firmware-docs/examples/board.scenario.yaml')),
    ],
  },
  'ns-2 movement': {
    ...inFile('movement', readNs2Movement),
    samples: [
      '# two\n$node_(0) set X_ 10.5\n$node_(0) set Y_ 20\n$god_ set-dist 0 1 1\n$ns_ at 2 "$node_(0) setdest 50 60 5"\n$ns_ at 4.5 "$node_(0) setdest 0 0 1";\n',
    ],
  },
  'flows files': {
    ...inFile('flows.csv', (path) => readFlows(path, 3)),
    samples: [
      'from,to,start_s,stop_s,packet_bytes,packets_per_s\n0,2,1.5,20,512,4\n',
      'from;to;start_s;stop_s;packet_bytes;packets_per_s\r\n0;2;"1,5";20;512;4\r\n',
    ],
  },
  'GPX tracks': {
    ...inFile('track.gpx', readGpx),
    samples: [
      `<?xml version="1.0"?>\n<gpx><trk><trkseg>\n${point(1)}${point(2)}</trkseg></trk></gpx>\n`,
    ],
  },
  'parts of a sweep': {
    ...AS_JSON,
    ...inFile('part.json', (path) => mergeParts([path])),
    samples: [JSON.stringify(PART)],
  },
};

const option = (read, ...samples) => ({
  read: (text) => read(text),
  samples,
  refuses: InvalidArgumentError,
});

const WORDS = {
  endpoints: {
    samples: ['[fd77::5]:7001', 'mast.example:7001'],
    read: (text) => addresses.parseEndpoint(text),
  },
  'TCP paths': { samples: ['tcp://127.0.0.1:8001'], read: addresses.parseTcpPath },
  'written prefixes': {
    samples: ['10.77.0.5/24', '::ffff:10.0.0.1/96'],
    read: addresses.parsePrefix,
  },
  "brokers' URLs": {
    samples: ['mqtts://user:p%40ss@broker.example:8883'],
    read: addresses.isBrokerUrl,
  },
  '--duration': option(simOptions.seconds, '1.5e2'),
  '--profile': option(simOptions.profileList, 'auto,aqa-aodv'),
  '--seed': option(simOptions.seedList, '1-5,9'),
  '--shard': option(simOptions.shard, '2/8'),
  '--node': option(testbedOptions.nodeList, '1,2'),
  '--cable': option(testbedOptions.cableList, '1:gnss=/dev/ttyUSB0,/dev/ttyAMA0'),
  '--set': {
    samples: ['radios.0.shadowingDb=4', 'traffic.*.rateKbps=64', 'durationS=30'],
    read: (text) => loadScenario('relay-crash', testbedOptions.settingList(text)),
    refuses: [InputError, InvalidArgumentError],
    isSlow: true,
  },
};

export const PARSERS = { ...CODECS, ...REPORTS, ...FILES, ...WORDS };
