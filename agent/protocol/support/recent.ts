import type { Clock } from '../../../hal/clock.js';

/** A map that forgets: by age, and oldest first when it is full. It needs no timer. */
export class Recent<Key, Value> {
  private readonly entries = new Map<Key, { value: Value; expiresAtMs: number }>();

  constructor(
    private readonly clock: Clock,
    private readonly limit: number,
    private readonly lifetimeMs: number,
  ) {}

  get(key: Key): Value | undefined {
    const entry = this.entries.get(key);
    if (!entry || this.lifetimeMs === Infinity) return entry?.value;
    return entry.expiresAtMs > this.clock.nowMs() ? entry.value : undefined;
  }

  set(key: Key, value: Value): void {
    const nowMs = this.clock.nowMs();
    this.entries.delete(key);
    for (const [oldKey, { expiresAtMs }] of this.entries) {
      if (expiresAtMs > nowMs && this.entries.size < this.limit) break;
      this.entries.delete(oldKey);
    }
    this.entries.set(key, { value, expiresAtMs: nowMs + this.lifetimeMs });
  }

  delete(key: Key): void {
    this.entries.delete(key);
  }

  values(): Value[] {
    return this.keys().map((key) => this.entries.get(key)?.value as Value);
  }

  keys(): Key[] {
    return [...this.entries.keys()].filter((key) => this.get(key) !== undefined);
  }
}
