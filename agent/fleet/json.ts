/** Several times what any report needs. JSON.stringify would overflow the stack on some thousands. */
const MAX_DEPTH = 32;

/** Reads JSON that anyone may have sent. Undefined if it is malformed, or too deep to write again. */
export function parseJson(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return fitsWithin(value, MAX_DEPTH) ? value : undefined;
  } catch {
    return undefined;
  }
}

function fitsWithin(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || !value) return true;
  return depth > 0 && Object.values(value).every((part) => fitsWithin(part, depth - 1));
}
