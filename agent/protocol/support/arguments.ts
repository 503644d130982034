// Checks on what applications pass in, with messages that say what would be right.

function shown(value: unknown): string {
  return typeof value === 'string' ? `the text "${value}"` : String(value);
}

export function requireWithin(name: string, value: number, least: number, most: number): void {
  if (typeof value === 'number' && value >= least && value <= most) return;
  throw new RangeError(`${name} must be a number from ${least} to ${most}, not ${shown(value)}`);
}

export function requireWhole(name: string, value: number, least: number, most: number): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  throw new RangeError(
    `${name} must be a whole number from ${least} to ${most}, not ${shown(value)}`,
  );
}

export function requireOneOf<T>(name: string, value: T, choices: readonly T[]): void {
  if (choices.includes(value)) return;
  throw new RangeError(`${name} must be one of ${choices.join(', ')}, not ${shown(value)}`);
}

export function requireBytes(payload: Uint8Array): void {
  if (payload instanceof Uint8Array) return;
  throw new TypeError('a payload must be bytes; Buffer.from(text) makes them from text');
}
