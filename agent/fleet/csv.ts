import { stringify } from 'csv-stringify/sync';

/** What a spreadsheet would run as a formula. */
const FORMULA = /^[=+\-@]/;

/** Only text is guarded, so a negative number stays a number. */
export function csvOf(rows: readonly (readonly unknown[])[]): string {
  return stringify([...rows], { cast: { string: harmless, boolean: String } });
}

/** Text may come from a node or a user, and goes to a terminal or a spreadsheet. */
function harmless(text: string): string {
  const plain = text.replace(/\p{Cc}/gu, ' ');
  return FORMULA.test(plain.trimStart()) ? `'${plain}` : plain;
}
