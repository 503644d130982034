import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse/sync';
import { afterAll, describe, expect, it } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { readFlows } from '../../../agent/lab/scenario/flows-file.js';
import { loadScenario } from '../../../agent/lab/scenario/load.js';
import { readGpx } from '../../../agent/lab/scenario/gpx-file.js';
import { readNs2Movement } from '../../../agent/lab/scenario/ns2-file.js';
import { countLinkChanges } from '../../../sim-hal/mobility/link-changes.js';
import { following } from '../../../sim-hal/movement.js';
import { Workspace } from '../../support/processes.js';

const reference = (name) => fileURLToPath(new URL(`../../reference/${name}`, import.meta.url));
const workspace = new Workspace();
afterAll(() => workspace.close());

describe('ns-2 movement files', () => {
  const START = '$node_(0) set X_ 0\n$node_(0) set Y_ 0\n';
  const read = (text) => readNs2Movement(workspace.write('m', text));

  it.each(parse(readFileSync(reference('scenarios.csv')), { columns: true }))(
    "count $scenario's link changes as setdest did",
    (row) => {
      const tracks = readNs2Movement(reference(row.movement_file));
      const changes = countLinkChanges(tracks, 250, 1000 * row.duration_s);
      expect(tracks).toHaveLength(Number(row.nodes));
      expect(Math.abs(changes - row.link_changes)).toBeLessThanOrEqual(0.02 * row.link_changes);
    },
  );

  it('let a new order interrupt a leg, in order of time, and speed 0 halt', () => {
    const order = (time, rest) => `$ns_ at ${time} "$node_(0) setdest ${rest}"\n`;
    const at = following(
      read(START + order(6, '50 100 10') + order(1, '100 0 10') + order(9, '0 0 0'))[0],
    );
    expect([1, 6, 8, 60].map((s) => [at(1000 * s).x, at(1000 * s).y])).toEqual([
      [0, 0],
      [50, 0],
      [50, 20],
      [50, 30],
    ]);
  });

  it.each([
    ['', 'm:1: is empty'],
    ['# only this\n', 'm:1: places no node'],
    [`${START}$node_(1) set X_ NaN`, 'm:3: X_ must be a number'],
    [`${START}$ns_ at 1 "$node_(0) setdest 1 1 -2"`, 'm:3: the speed must be'],
    [`${START}$ns_ at 1 "$node_(1) setdest 1 1 2"`, 'm:3: node 1 has no starting position'],
    [`${START}$node_(2) set X_ 1\n$node_(2) set Y_ 1`, 'm:3: node 1 has no starting position'],
    [`${START}$ns_ at 1 "$node_(0) setd`, 'm:3: cannot read'],
    ['$node_(5000) set X_ 1', 'm:1: the node must be a whole number from 0 to 4999'],
  ])('refuse %j', (text, message) => expect(() => read(text)).toThrow(message));
});

describe('flows files', () => {
  const HEADER = 'from,to,start_s,stop_s,packet_bytes,packets_per_s\n';
  const CLEAN = `${HEADER}0,2,1.5,9,64,37.5\n`;
  const read = (content) => readFlows(workspace.write('f.csv', content), 3);

  it.each([
    ['a clean file', CLEAN],
    ['a mark and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
    ['UTF-16 with tabs', Buffer.from(`\uFEFF${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
    ['decimal commas', CLEAN.replaceAll(',', ';').replaceAll('.', ',')],
    ['comments', `${HEADER}# "first\n#1,2,1,9,64,4\n0,2,1.5,9,64,37.5\n`],
    ['a delimiter in a quoted name', `"Who, why",${HEADER.trim()},n\nx,0,2,1.5,9,64,37.5,7`],
    [
      'three decimals among decimal commas',
      CLEAN.replaceAll(',', '\t').replace('1.5', '1,500').replace('.', ','),
    ],
    ['a title and blank rows', `Flows, 2nd try,,,,\n,,,,,\n${CLEAN.toUpperCase()}\n,,,,,\n`],
    [
      'quotes and other columns',
      '"Note","To","From",Start (s),stop_s,packetBytes,packets_per_s\n"a, b","2", 0 ,1.5,9,64.0,37.5',
    ],
  ])('read %s', (_, content) => {
    expect(read(content)).toEqual([
      {
        type: 'constant',
        from: 1,
        to: 3,
        startS: 1.5,
        stopS: 9,
        packetBytes: 64,
        packetsPerS: 37.5,
      },
    ]);
  });

  it.each([
    ['', 'f.csv:1: is empty'],
    [HEADER, 'f.csv:1: has no flows'],
    ['PK\u0003\u0004\u0014\0[Content_Types].xml', 'f.csv:1: is not text; export it'],
    ['from,to\n0,1', 'f.csv:1: has no column start_s'],
    [`${CLEAN}\n0,3,1,9,64,4`, 'f.csv:4: to: node 3 does not exist'],
    [`${CLEAN}1,1,1,9,64,4`, 'f.csv:3: from and to are the same'],
    [`${CLEAN}0,1,9,1,64,4`, 'f.csv:3: stop_s must be later'],
    [`${CLEAN}0,1,1,9,64,-4`, 'f.csv:3: packets_per_s must be'],
    [`${CLEAN}0,1,NaN,9,64,4`, 'f.csv:3: start_s must be'],
    [`${CLEAN}0,1,,9,64,4`, 'f.csv:3: start_s must be'],
    [`${CLEAN}0,1,1,9,64,37,5`, 'f.csv:3: has more values'],
    [`${CLEAN}0,1,1,9,64,"1,000"`, 'f.csv:3: packets_per_s "1,000" can be read in two ways'],
    [
      `${CLEAN}0,1,1,9,64,1,000`.replaceAll(',', ';').replace(';000', ',000'),
      '"1,000" can be read in two',
    ],
    [
      `${HEADER}0,1,1,9,64,1.000`.replaceAll(',', ';'),
      'f.csv:2: packets_per_s "1.000" can be read',
    ],
    [`${CLEAN}#N/A,1,1,9,64,4`, 'f.csv:3: from must be a whole number from 0 to 65534, not "#N/A"'],
    [`${CLEAN}#REF!,1,1,9,64,4`, 'f.csv:3: from must be'],
    [`${CLEAN}0,1,"1,9,64,4`, 'f.csv:3: is not valid CSV'],
  ])('refuse %j', (text, message) => expect(() => read(text)).toThrow(message));
});

describe('GPX files', () => {
  const point = (lat, lon, time) =>
    `<trkpt lat="${lat}" lon="${lon}"><ele>3</ele><time>2024-05-31T${time}</time></trkpt>\n`;
  const gpx = (...tracks) =>
    `<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">\n${tracks.map((points) => `<trk><trkseg>\n${points}</trkseg></trk>\n`).join('')}</gpx>`;

  it('share one map and clock across files and time zones, unless given a start', () => {
    workspace.write('a.gpx', gpx(point(60, 10, '12:00:10Z') + point(60.001, 10.002, '12:00:20Z')));
    workspace.write('b.gpx', gpx(point(60, 10.001, '14:00:00+02:00'), point(60, 10, '12:00:03')));
    const nodes = [
      { type: 'gpx', file: 'a.gpx' },
      { type: 'gpx', file: 'b.gpx' },
      { type: 'gpx', file: 'a.gpx', startS: 1 },
    ];
    const scenario = loadScenario(
      workspace.write('s.json', { durationS: 9, nodes, radios: [{ preset: 'wifi' }] }),
    );
    const brief = (track) =>
      track.map(({ atMs, x, y }) => [atMs, Math.round(x), Math.round(y)].join());
    expect(scenario.nodes.flatMap(({ tracks }) => tracks.map(brief))).toEqual([
      ['10000,0,0', '20000,111,111'],
      ['0,56,0'],
      ['3000,0,0'],
      ['1000,0,0', '11000,111,111'],
    ]);
  });

  it.each(['12:00:00z', '14:00:00+02', '14:00:00+0200', '09:30:00.000-02:30'])(
    'read the time %s',
    (time) => {
      const [[{ atMs }]] = readGpx(workspace.write('g.gpx', gpx(point(60, 10, time))));
      expect(atMs).toBe(Date.UTC(2024, 4, 31, 12));
    },
  );

  const first = point(60, 10, '12:00:10Z');
  const walk = [10, 20, 30, 40].map((second) => point(60, 10 + second / 1e4, `12:00:${second}Z`));
  const untimed = '<trkpt lat="60" lon="10"/>\n';
  const inYear = (year) => first.replace('2024', year);

  function loaded(...texts) {
    const nodes = texts.map((text, at) => ({
      type: 'gpx',
      file: workspace.write(`${at}.gpx`, text),
    }));
    const [scenario, notes] = [{ durationS: 60, nodes, radios: [{ preset: 'wifi' }] }, []];
    const { nodes: groups } = loadScenario(workspace.write('s.json', scenario), {}, (note) =>
      notes.push(note),
    );
    return { groups, notes };
  }

  it.each([
    [
      'an untimed track',
      gpx(untimed.repeat(3), walk.join('')),
      ':4: left out this track, for having no <time>',
    ],
    ['untimed points', gpx(walk.join(untimed)), ':5: left out this point and 2 more'],
    [
      'the year 0000',
      gpx(walk.toSpliced(2, 0, inYear('0000')).join('')),
      ':6: left out this point, for the year 0000',
    ],
    [
      'a clock that starts unset',
      gpx(inYear('1970').repeat(9) + walk.join('')),
      'and 8 more of its track, for the year 1970',
    ],
    ["a receiver's week rollover", gpx(inYear('2004') + walk.join('')), 'the year 2004'],
    [
      'the time of its last use',
      gpx(first.replace('05-31', '05-10') + walk.join('')),
      'over a day before the rest',
    ],
    [
      'a date of zeros',
      gpx(first.replace('2024-05-31', '0000-00-00') + walk.join('')),
      'having no <time>',
    ],
    [
      'a clock that steps back',
      gpx(walk.toSpliced(2, 0, first).join('')),
      'a time that steps back',
    ],
    ['a date in the future', gpx(walk.join('') + inYear('2106')), 'the year 2106'],
  ])('with %s give the clean result, and say what was left out', (_, text, note) => {
    expect(loaded(text)).toEqual({
      groups: loaded(gpx(walk.join(''))).groups,
      notes: [expect.stringContaining(note)],
    });
  });

  it('start a track whose clock was never set with the run, and leave the others alone', () => {
    const { groups, notes } = loaded(gpx(walk.join(''), inYear('0001')));
    expect(groups[0].tracks.map(([{ atMs }]) => atMs)).toEqual([0, 0]);
    expect(notes).toEqual([expect.stringMatching(/:10: .*0001-05-31.*never set/)]);
  });

  it('say when a track gets no further than its first point', () => {
    expect(loaded(gpx(point(60, 10, '08:00:00Z') + walk.join(''))).notes).toEqual([
      expect.stringContaining('if the first is stale'),
    ]);
  });

  it('say when the shared clock leaves a track outside the run', () => {
    expect(loaded(gpx(inYear('2020')), gpx(first)).notes).toEqual([
      expect.stringMatching(/1.gpx:4: .* begins at 2024-05-31.* begins at 2020-05-31.*startS/),
    ]);
  });

  it.each([
    [
      'UTF-16 with CRLF',
      (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
    ],
    [
      'big-endian UTF-16 with CR',
      (text) => Buffer.from(text.replaceAll('\n', '\r'), 'utf16le').swap16(),
    ],
    ['prefixes', (text) => text.replace(/<(\/?)(?=[a-z])/g, '<$1g:')],
    ['zeros at the end', (text) => text + '\0'.repeat(100_000)],
    ['bare ampersands', (text) => text.replace('<trk>', '<trk><name>Tom & Ann&nbsp;</name>')],
    [
      'times in extensions',
      (text) => text.replaceAll('</trkpt>', '<extensions><time>9</time></extensions></trkpt>'),
    ],
  ])('of many chunks read the same with %s', (_, save) => {
    const text = gpx(`${first}${'\n'.repeat(40)}`.repeat(2000));
    expect(readGpx(workspace.write('saved.gpx', save(text)))).toEqual(
      readGpx(workspace.write('g.gpx', text)),
    );
  });

  it.each([
    ['', 'g.gpx:1: is empty'],
    [gpx(), 'g.gpx:1: has no <trk>'],
    [gpx(`${first}<trkpt lat="1" lon="1">\n`), 'g.gpx:6: is not valid XML'],
    [gpx(first + point(91, 10, '12:00:11Z')), 'g.gpx:5: lat must be'],
    [gpx('<trkpt lat="1" lon="1"/>\n'), 'g.gpx:4: this point has no <time>'],
    [gpx(first + point(60, 10, 'noon')), 'g.gpx:5: the time must be like'],
    [gpx(first + first).slice(0, -40), 'g.gpx:5: ends before </gpx>'],
    [gpx(first.replace('05-31', '02-30')), 'g.gpx:4: the time must be like'],
    [gpx(first + point(60, 10, '12:00:09Z')), 'g.gpx:5: this point is earlier'],
    [gpx(first + point(0, 0, '12:00:11Z')), 'km from the one before, which takes over'],
  ])('refuse case %#', (text, message) => {
    expect(() => readGpx(workspace.write('g.gpx', text))).toThrow(message);
  });
});

describe('scenario files', () => {
  const YAML =
    'name: Café\ndurationS: 9\nnodes: [{ type: line, count: 2, spacingM: 1.5 }]\nradios: [{ preset: wifi }]\n';
  const JSON_TEXT = JSON.stringify(parseYaml(YAML), null, '\t');

  it.each([
    ['s.yaml', `\uFEFF${YAML.replaceAll('\n', '\r\n')}`],
    ['s.yaml', Buffer.from(YAML, 'utf16le')],
    ['S.JSON', Buffer.from(`\uFEFF${JSON_TEXT}`, 'utf16le').swap16()],
  ])('read case %#', (name, content) => {
    expect(loadScenario(workspace.write(name, content))).toMatchObject({
      name: 'Café',
      durationS: 9,
      nodes: [{ count: 2, spacingM: 1.5 }],
    });
  });

  it.each([
    ['s.yaml:1: a Markdown fence', `\`\`\`yaml\n${YAML}\`\`\`\n`],
    ['s.json:1: a comment must start with #', `// Mine\n${JSON_TEXT}`],
    ['s.json:3: not valid JSON', JSON_TEXT.replace('Café",', 'Café"')],
    // In Shift JIS, the second byte of some characters is a backslash.
    ['s.json:2: is not Unicode', Buffer.from(JSON_TEXT.replace('é', '\x95\\\x8e'), 'latin1')],
  ])('refuse with %j', (message, content) => {
    expect(() => loadScenario(workspace.write(message.split(':')[0], content))).toThrow(message);
  });
});
