import { XMLParser, XMLValidator } from 'fast-xml-parser';
import type { XMLMetaData } from 'fast-xml-parser';
import { offsetBetween } from '../../../codecs/geo.js';
import { errorText } from '../../../radios/device.js';
import type { Track } from '../../../sim-hal/movement.js';
import { Place, quote, readDataFile } from './data-file.js';
import { LIMITS } from './limits.js';

const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?) ?(Z|[+-]\d\d(?::?\d\d)?)?$/i;
const AT_REST = { eastMps: 0, northMps: 0 };
const METADATA = XMLParser.getMetaDataSymbol() as symbol;

export interface GpxPoint {
  readonly latitudeDeg: number;
  readonly longitudeDeg: number;
  /** Since 1970. */
  readonly atMs: number;
}

type Element = Partial<Record<string | symbol, unknown>>;

/** Each `<trk>` of a file, with its segments joined. */
export function readGpx(file: string): GpxPoint[][] {
  const text = readDataFile(file, 'a GPX track');
  const placeOf = placeFinder(file, text);
  const tracks = children(parseXml(file, text), 'gpx')
    .flatMap((gpx) => children(gpx, 'trk'))
    .map((track) => children(track, 'trkseg').flatMap((segment) => children(segment, 'trkpt')))
    .filter((points) => points.length > 0);
  if (tracks.length === 0)
    throw new Place(file, 1).error(
      'has no <trk> with a <trkpt> in it; export a recorded track, not a route',
    );
  return tracks.map((elements) => {
    let last: GpxPoint | undefined;
    return elements.map((element) => {
      const place = placeOf(element);
      const point = readPoint(element, place);
      if (last) requireReachable(last, point, place);
      last = point;
      return point;
    });
  });
}

/** A receiver that has lost its fix may log 0° N 0° E, which would fling the node off the map. */
function requireReachable(last: GpxPoint, point: GpxPoint, place: Place): void {
  if (point.atMs < last.atMs)
    throw place.error('this point is earlier than the one before; sort the points by time');
  const { eastM, northM } = offsetBetween({ ...last, ...AT_REST }, { ...point, ...AT_REST });
  const stepM = Math.hypot(eastM, northM);
  // Times are often whole seconds, so two points may share one.
  const stepS = Math.max(1, (point.atMs - last.atMs) / 1000);
  if (stepM / stepS > LIMITS.speedMps)
    throw place.error(
      `this point is ${Math.round(stepM / 1000)} km from the one before, which takes over ${LIMITS.speedMps} m/s; remove the wrong one`,
    );
}

/** Metres from `origin`, and time from `zeroMs`. */
export function project(points: readonly GpxPoint[], origin: GpxPoint, zeroMs: number): Track {
  return points.map((point) => {
    const { eastM, northM } = offsetBetween({ ...origin, ...AT_REST }, { ...point, ...AT_REST });
    return { x: eastM, y: northM, atMs: point.atMs - zeroMs };
  });
}

function parseXml(file: string, text: string): Element {
  // Blank lines before the declaration are not XML, but do no harm. Spaces keep each line's number.
  const verdict = XMLValidator.validate(
    text.replace(/<\?xml[^>]*>/, (found) => found.replace(/./g, ' ')),
  );
  // The validator blames the first line for a file that was cut short.
  if (verdict !== true && /<gpx\b/.test(text) && !/<\/gpx\s*>/.test(text))
    throw new Place(file, text.trimEnd().split('\n').length).error(
      'ends before </gpx>; it was cut short, so copy or export it again',
    );
  if (verdict !== true)
    throw new Place(file, verdict.err.line).error(`is not valid XML: ${verdict.err.msg}`);
  const parser = new XMLParser({
    ignoreAttributes: false,
    attributeNamePrefix: '',
    removeNSPrefix: true,
    parseTagValue: false,
    processEntities: false,
    alwaysCreateTextNode: true,
    captureMetaData: true,
  });
  try {
    return parser.parse(text) as Element;
  } catch (error) {
    throw new Place(file, 1).error(`is not valid GPX: ${errorText(error)}`);
  }
}

function children(parent: Element, name: string): Element[] {
  return [parent[name]].flat().filter((child): child is Element => typeof child === 'object');
}

function readPoint(element: Element, place: Place): GpxPoint {
  const latitudeDeg = place.number('lat', String(element.lat ?? ''), -90, 90);
  const longitudeDeg = place.number('lon', String(element.lon ?? ''), -180, 180);
  const written = String(children(element, 'time')[0]?.['#text'] ?? '');
  if (!written) throw place.error('this point has no <time>; export the track with its times');
  const atMs = parseTime(written);
  if (Number.isNaN(atMs))
    throw place.error(`the time must be like 2024-05-31T14:00:00Z, not ${quote(written)}`);
  return { latitudeDeg, longitudeDeg, atMs };
}

/** NaN for a time that is malformed or does not exist. */
function parseTime(written: string): number {
  // GPX times are UTC unless they say otherwise, whereas JavaScript would take them as local.
  const [, date = '', time, zone = 'Z'] = TIME.exec(written) ?? [];
  // JavaScript would also take 30 February for a day in March.
  if (new Date(date).getUTCDate() !== Number(date.slice(-2))) return NaN;
  return Date.parse(`${date}T${time}${zone.length === '+02'.length ? `${zone}:00` : zone}`);
}

/** Elements must be asked about in the order of the text. */
function placeFinder(file: string, text: string): (element: Element) => Place {
  let [line, lineEnd] = [1, text.indexOf('\n')];
  return (element) => {
    const { startIndex = 0 } = (element[METADATA] ?? {}) as XMLMetaData;
    for (; lineEnd >= 0 && lineEnd < startIndex; line++) lineEnd = text.indexOf('\n', lineEnd + 1);
    return new Place(file, line);
  };
}
