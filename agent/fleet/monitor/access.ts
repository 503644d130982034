import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i;
const COOKIE_LIFE_S = 30 * 86_400;

/** Ends a request with this status, and a sentence for whoever made it. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

/** Decides who may use the monitor. No page of another site may, with or without a token. */
export class Access {
  /** Browsers share cookies among a host's ports, so ours has its own name and is not the token. */
  private readonly pass: string;

  constructor(private readonly token: string | undefined) {
    const code = digest(`cookie ${token}`).toString('hex');
    this.pass = `forehop-${code.slice(0, 8)}=${code.slice(8)}`;
  }

  /** For a browser that has shown the token once. */
  get cookie(): string {
    return `${this.pass}; Max-Age=${COOKIE_LIFE_S}; HttpOnly; SameSite=Lax`;
  }

  /** Throws a Refusal. */
  check(request: IncomingMessage, query: URLSearchParams): void {
    if (isFromOtherSite(request)) throw new Refusal(403, 'Other sites may not use this monitor.');
    if (this.token === undefined) {
      // A site that points its own name at 127.0.0.1 passes for the same origin, but not for us.
      if (isLoopback(request.headers.host?.replace(/:\d+$/, '') ?? '')) return;
      throw new Refusal(
        403,
        'Without a token, the monitor answers only as localhost or 127.0.0.1.',
      );
    }
    const { authorization = '', cookie = '' } = request.headers;
    // A token has no spaces, so any in the query were pluses that nobody escaped.
    const inQuery = query.get('token')?.replaceAll(' ', '+');
    const shown = /^Bearer +(.*)$/i.exec(authorization)?.[1] ?? inQuery ?? '';
    const hasPass = cookie.split(';').some((pair) => isSame(pair.trim(), this.pass));
    if (hasPass || isSame(shown, this.token)) return;
    throw new Refusal(
      401,
      'The token is missing or wrong. Add ?token=… to the address, or send "Authorization: Bearer …".',
    );
  }
}

/** A link from elsewhere may be followed, since the other site sees nothing of what it opens. */
function isFromOtherSite({ headers, method }: IncomingMessage): boolean {
  const { origin, host, 'sec-fetch-site': site = 'none', 'sec-fetch-dest': purpose } = headers;
  // Where the browser vouches for it, this holds even behind a proxy that rewrites Host.
  if (site === 'same-origin') return false;
  if (origin !== undefined) return origin !== `http://${host}` && origin !== `https://${host}`;
  return site !== 'none' && !(method === 'GET' && purpose === 'document');
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

function isSame(a: string, b: string): boolean {
  return timingSafeEqual(digest(a), digest(b));
}
