// The routes that answer from the history, and the reading of their queries.
import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { MAX_NODE_ID } from '../../../codecs/mesh/frame.js';
import { csvOf } from '../csv.js';
import { Refusal } from './access.js';
import type { EventQuery } from './history/event-table.js';
import type { History } from './history/history.js';
import { DAY_MS, MINUTE_MS } from './history/retention.js';
import { idAt } from './history/schema.js';
import { EVENT_FILTERS } from './view.js';
import type { StoredEvent, Trail } from './view.js';

const MAX_JSON_EVENTS = 10_000;
/** A spreadsheet holds no more. */
const MAX_CSV_EVENTS = 1_000_000;
const [MAX_WORDS, MAX_SEARCH_LENGTH] = [16, 256];
const COLUMNS = ['time', 'node', 'name', 'type', 'level', 'text'] as const;

/** A page of events. If it is full, its Link header leads to the next. */
export async function eventPage(
  history: History,
  query: URLSearchParams,
  response: ServerResponse,
): Promise<StoredEvent[]> {
  const limit = numberIn(query, 'limit', MAX_JSON_EVENTS) ?? MAX_JSON_EVENTS;
  const events: StoredEvent[] = [];
  for await (const batch of history.events(eventQuery(query), limit)) {
    if (response.req.socket.destroyed) break;
    events.push(...batch);
  }
  if (events.length === limit) {
    const next = new URLSearchParams(query);
    next.set('before', String(events.at(-1)?.cursor));
    next.delete('token');
    response.setHeader('Link', `<?${next}>; rel="next"`);
  }
  return events;
}

export function sendEventsAsCsv(
  history: History,
  query: URLSearchParams,
  response: ServerResponse,
): Promise<void> {
  const limit = numberIn(query, 'limit', MAX_CSV_EVENTS) ?? MAX_CSV_EVENTS;
  const batches = history.events(eventQuery(query), limit);
  response.setHeader('Content-Type', 'text/csv; charset=utf-8');
  response.setHeader('Content-Disposition', 'attachment; filename="forehop-events.csv"');
  return pipeline(async function* () {
    // Without this mark, Excel misreads every name that is not plain English.
    yield `\uFEFF${csvOf([COLUMNS])}`;
    for await (const events of batches)
      yield csvOf(events.map((event) => COLUMNS.map((column) => event[column])));
  }, response);
}

export function trailsFor(history: History, query: URLSearchParams): Trail[] {
  const spanMs = numberIn(query, 'spanMs', DAY_MS) ?? 10 * MINUTE_MS;
  return history.trails(spanMs, timeIn(query, 'at'));
}

/** Throws a Refusal. */
export function timeIn(query: URLSearchParams, name: string): number | undefined {
  // The plus of a time zone reads as a space unless it was escaped.
  const text = query.get(name)?.replace(/ (?=\d\d:?\d\d$)/, '+');
  if (!text) return undefined;
  const timeMs = /^\d{1,13}$/.test(text) ? Number(text) : /^\d{4}-/.test(text) && Date.parse(text);
  if (timeMs !== false && timeMs >= 0) return timeMs;
  throw new Refusal(
    400,
    `"${name}" must be a time such as 2027-01-31T14:05:00Z, or milliseconds since 1970.`,
  );
}

function eventQuery(query: URLSearchParams): EventQuery {
  const filter = EVENT_FILTERS.find((name) => name === (query.get('show') ?? 'all'));
  if (!filter) throw new Refusal(400, `"show" must be one of ${EVENT_FILTERS.join(', ')}.`);
  const search = query.get('q') ?? '';
  const words = search.split(/[\s\0]+/).filter(Boolean);
  if (words.length > MAX_WORDS || search.length > MAX_SEARCH_LENGTH)
    throw new Refusal(
      400,
      `Search for at most ${MAX_WORDS} words, of ${MAX_SEARCH_LENGTH} letters.`,
    );
  const cursor = numberIn(query, 'before', Number.MAX_SAFE_INTEGER) ?? Number.MAX_SAFE_INTEGER;
  return {
    filter,
    words,
    node: numberIn(query, 'node', MAX_NODE_ID),
    type: query.get('type') ?? undefined,
    after: idAt(timeIn(query, 'from') ?? 0) - 1,
    before: Math.min(cursor, idAt((timeIn(query, 'to') ?? Infinity) + 1)),
  };
}

function numberIn(query: URLSearchParams, name: string, most: number): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
  throw new Refusal(400, `"${name}" must be a whole number from 1 to ${most}.`);
}
