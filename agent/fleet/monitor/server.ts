import { once } from 'node:events';
import { createServer } from 'node:http';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Access, Refusal } from './access.js';
import type { Basemap } from './basemap.js';
import { readCommand } from './demo-command.js';
import type { DemoControls } from './demo-command.js';
import { EXPOSITION_TYPE } from './exposition.js';
import type { Fleet } from './fleet.js';
import { eventPage, sendEventsAsCsv, timeIn, trailsFor } from './history-routes.js';
import type { History } from './history/history.js';
import { scrape } from './metrics.js';
import { monitorPage } from './monitor-page.js';
import { networkGraph } from './net-json.js';
import { MAX_STREAMS, Streams } from './streams.js';
import { HEARTBEAT_MS, ROUTES } from './view.js';
import type { Update } from './view.js';
import type { WebPage } from '../web-page.js';

const MAX_CONNECTIONS = 256;
const REQUEST_TIMEOUT_MS = 10_000;
/** Ends a connection whose reader has stopped. A stream's heartbeat keeps its own open. */
const IDLE_TIMEOUT_MS = 30_000;
const TILE_LIFE_S = 3600;
const TEXT = 'text/plain; charset=utf-8';
const HEADERS = {
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "default-src 'none'; frame-ancestors 'none'",
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
};

export interface Address {
  readonly host: string;
  /** 0 for any that is free. */
  readonly port: number;
}

export interface ServerOptions {
  readonly version: string;
  readonly token?: string;
  readonly demo?: DemoControls;
  readonly basemap?: Basemap;
  /** Hears of a request that failed through no fault of its own. */
  warn(text: string): void;
}

/** Serves a fleet over HTTP. */
export class MonitorServer {
  private readonly http: Server;
  private readonly access: Access;
  private readonly streams = new Streams();
  private readonly page: WebPage;
  private sentAtMs = -Infinity;

  constructor(
    private readonly fleet: Fleet,
    private readonly history: History,
    private readonly options: ServerOptions,
  ) {
    this.page = monitorPage(options.basemap?.server);
    this.access = new Access(options.token);
    this.http = createServer({ requestTimeout: REQUEST_TIMEOUT_MS }, (request, response) => {
      this.answer(request, response).catch((error) => this.fail(response, error));
    });
    this.http.maxConnections = MAX_CONNECTIONS;
    this.http.timeout = IDLE_TIMEOUT_MS;
  }

  /** Gives the port. After a failure it may be tried again. */
  async listen(address: Address): Promise<number> {
    await once(this.http.listen(address), 'listening');
    return (this.http.address() as AddressInfo).port;
  }

  /** Tells the pages what has changed, if anything has or a heartbeat is due. */
  push(): void {
    const { demo } = this.options;
    const update = this.completed(this.fleet.takeChanges());
    const hasNews = update.nodes.length + update.removed.length + update.log.length > 0;
    if (!hasNews && !demo && update.nowMs - this.sentAtMs < HEARTBEAT_MS / 2) return;
    this.sentAtMs = update.nowMs;
    this.streams.send(update);
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.http.close(resolve));
    this.http.closeAllConnections();
    await closed;
  }

  private completed(update: Update): Update {
    const { demo, basemap } = this.options;
    const rest = { demo: demo?.view(), history: this.history.view };
    return { ...update, ...rest, basemap: update.isWhole ? basemap?.view : undefined };
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    const [, route = '', search] = /^\/([^?]*)(.*)$/.exec(request.url ?? '') ?? [];
    const query = new URLSearchParams(search);
    this.access.check(request, query);
    const { demo, token } = this.options;
    const methods = demo && route === ROUTES.demo ? ['POST'] : ['GET', 'HEAD'];
    if (!methods.includes(request.method ?? '')) {
      response.setHeader('Allow', methods);
      throw new Refusal(405, `Only ${methods.join(' and ')} can be used here.`);
    }
    if (demo && route === ROUTES.demo) {
      const problem = demo.obey(await readCommand(request));
      if (problem) throw new Refusal(400, problem);
      response.writeHead(204).end();
    } else if (route === '' && token && query.has('token')) {
      // The token leaves the address bar, where it would be seen and passed on.
      query.delete('token');
      const location = query.size > 0 ? `./?${query}` : './';
      response.writeHead(303, { 'Set-Cookie': this.access.cookie, Location: location }).end();
    } else {
      await this.get(route, query, response);
    }
  }

  private async get(
    route: string,
    query: URLSearchParams,
    response: ServerResponse,
  ): Promise<void> {
    const { fleet, history, streams, page, options } = this;
    switch (route) {
      case '':
        response.setHeader('Content-Security-Policy', page.policy);
        return send(response, 'text/html; charset=utf-8', page.html);
      case ROUTES.stream:
        if (response.req.method === 'HEAD') return send(response, 'text/event-stream', '');
        if (streams.count >= MAX_STREAMS)
          throw new Refusal(503, `${MAX_STREAMS} pages are open already; close one.`);
        return streams.open(response, this.completed(fleet.whole()));
      case ROUTES.metrics:
        return send(response, EXPOSITION_TYPE, scrape(fleet, streams, history));
      case ROUTES.netJson:
        return sendJson(response, networkGraph(fleet, options.version));
      case ROUTES.events:
        return sendJson(response, await eventPage(history, query, response));
      case ROUTES.eventsCsv:
        return sendEventsAsCsv(history, query, response);
      case ROUTES.moment:
        return sendJson(response, history.moment(timeIn(query, 'at') ?? Infinity));
      case ROUTES.trails:
        return sendJson(response, trailsFor(history, query));
    }
    if (route.startsWith(ROUTES.tiles))
      return this.sendTile(route.slice(ROUTES.tiles.length), response);
    if (!route.startsWith(ROUTES.node)) throw new Refusal(404, 'There is no such page.');
    const [id, atMs] = [Number(route.slice(ROUTES.node.length)), timeIn(query, 'at')];
    const detail = atMs === undefined ? fleet.detail(id) : history.detail(id, atMs);
    if (!detail) throw new Refusal(404, 'The monitor knows no such node.');
    sendJson(response, detail);
  }

  private async sendTile(place: string, response: ServerResponse): Promise<void> {
    const { basemap } = this.options;
    const [zoom = NaN, x = NaN, y = NaN] =
      /^(\d+)\/(\d+)\/(\d+)$/.exec(place)?.slice(1).map(Number) ?? [];
    if (!basemap?.tile || Number.isNaN(zoom)) throw new Refusal(404, 'There is no such tile.');
    const isOnMap = zoom <= basemap.view.maxZoom && Math.max(x, y) < 2 ** zoom;
    const tile = isOnMap ? await basemap.tile(zoom, x, y) : undefined;
    if (!tile) return void response.writeHead(204).end();
    response.setHeader('Cache-Control', `private, max-age=${TILE_LIFE_S}`);
    send(response, tile.contentType, tile.bytes);
  }

  private fail(response: ServerResponse, error: unknown): void {
    const isRefusal = error instanceof Refusal;
    if (response.req.socket.destroyed) return;
    if (!isRefusal) this.options.warn(`a request failed: ${error}`);
    if (response.headersSent) return void response.destroy();
    response.statusCode = isRefusal ? error.status : 500;
    if (response.statusCode === 401) response.setHeader('WWW-Authenticate', 'Bearer');
    send(response, TEXT, `${isRefusal ? error.message : 'The monitor could not answer.'}\n`);
  }
}

function send(response: ServerResponse, type: string, body: string | Uint8Array): void {
  response.setHeader('Content-Type', type).end(body);
}

function sendJson(response: ServerResponse, value: object): void {
  send(response, 'application/json', JSON.stringify(value));
}
