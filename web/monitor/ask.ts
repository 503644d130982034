const TIMEOUT_MS = 30_000;
const RETRY_MS = 2000;

export type Parameters = Readonly<Record<string, string | number | undefined>>;

/** Parameters that have no value are left out. */
export function addressOf(route: string, parameters: Parameters): string {
  const given = Object.entries(parameters).filter(
    ([, value]) => value !== undefined && value !== '',
  );
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return given.length > 0 ? `${route}?${query}` : route;
}

/**
 * One thing that the page keeps asking the monitor for. Only one request is out at a time, so a
 * slider or a search box cannot flood the monitor, and the last wish is always met.
 */
export class Question<Answer> {
  /** The last answer stays until the next has come. */
  answer?: Answer;
  /** The address that the answer is from. */
  answered?: string;
  /** Why the last request failed. */
  problem?: string;
  private asked?: { readonly address: string; readonly version: unknown; readonly atMs: number };
  private pending?: AbortController;

  /** `changed` must lead to another call of `ask`. */
  constructor(private readonly changed: () => void) {}

  /** Asks only if the address or the version is new, or the last request failed a while ago. */
  ask(address: string, version?: unknown): void {
    const { asked, problem } = this;
    const isRetry = asked && problem && performance.now() > asked.atMs + RETRY_MS;
    const isNew = address !== asked?.address || version !== asked.version;
    if (!this.pending && (isNew || isRetry)) void this.request(address, version);
  }

  /** Also gives up a request that is out. */
  forget(): void {
    this.pending?.abort();
    this.answer = this.answered = this.problem = this.asked = undefined;
  }

  private async request(address: string, version: unknown): Promise<void> {
    this.asked = { address, version, atMs: performance.now() };
    const pending = (this.pending = new AbortController());
    const timer = setTimeout(() => pending.abort(), TIMEOUT_MS);
    try {
      const response = await fetch(address, { signal: pending.signal });
      this.problem = response.ok ? undefined : await response.text();
      if (response.ok) [this.answer, this.answered] = [(await response.json()) as Answer, address];
    } catch {
      if (this.asked) this.problem = 'The monitor does not answer.';
    }
    clearTimeout(timer);
    this.pending = undefined;
    this.changed();
  }
}
