// CSV as people and spreadsheets save it.
import { CsvError, parse } from 'csv-parse/sync';
import { Place, quote, readDataFile } from './data-file.js';

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLE_LINES = 50;
/** 1,000 is a thousand in one country and one in the next. */
const GROUPED = /^[1-9]\d{0,2}([.,])\d{3}$/;
const FRACTION = /^\d*([.,])\d+$/;
/** A spreadsheet's failed formula, such as #N/A or #REF!, at the start of a row. */
const FAILED_FORMULA = /^#(N\/A|NV|[\p{Lu}/0]+[!?])(?=[,;\t|])/u;

export interface Row<Column extends string> {
  readonly place: Place;
  /** With a decimal point, whatever the file uses. */
  readonly cells: Record<Column, string>;
}

/** The named columns of a table of numbers, in any order and letter case. Others are ignored. */
export function readNumberTable<Column extends string>(
  file: string,
  columns: readonly Column[],
): Row<Column>[] {
  const lines = readDataFile(file, `the header ${columns.join()} and rows below it`).split('\n');
  const { line, delimiter, names } = findHeader(file, lines, columns);
  const indexes = columns.map((column) => names.indexOf(simplify(column)));
  const records = parseRecords(file, lines, line, delimiter);
  const numbers = records.flatMap(({ record }) => indexes.map((at) => record[at] ?? ''));
  const decimalMark = decimalMarkOf(numbers, delimiter);
  return records.map(({ record, place }) => {
    if (record.slice(names.length).some(Boolean))
      throw place.error(
        `has more values than the header's ${names.length}; write decimals with a point`,
      );
    const cells = columns.map((column, at) => {
      const text = record[indexes[at] ?? 0] ?? '';
      const mark = GROUPED.exec(text)?.[1];
      if (mark && mark !== decimalMark)
        throw place.error(
          `${column} ${quote(text)} can be read in two ways; write it without a thousands mark, and with more or fewer decimals`,
        );
      return [column, text.replace(/^(-?\d*),(\d+(e[+-]?\d+)?)$/i, '$1.$2')];
    });
    return { place, cells: Object.fromEntries(cells) as Record<Column, string> };
  });
}

/** What the unmistakable numbers use, or else what goes with the delimiter. None if they differ. */
function decimalMarkOf(numbers: readonly string[], delimiter: string): string | undefined {
  const clear = numbers.filter((text) => !GROUPED.test(text));
  const [mark, other] = new Set(clear.flatMap((text) => FRACTION.exec(text)?.[1] ?? []));
  return other ? undefined : (mark ?? (delimiter === ';' ? ',' : '.'));
}

interface Header {
  readonly line: number;
  readonly delimiter: string;
  readonly names: readonly string[];
}

/** The header is the line that names most of the columns. It also shows the delimiter. */
function findHeader(file: string, lines: readonly string[], columns: readonly string[]): Header {
  const missingFrom = ({ names }: Header): string[] =>
    columns.filter((column) => !names.includes(simplify(column)));
  const header = lines
    .slice(0, MAX_TITLE_LINES)
    .flatMap((text, at) =>
      DELIMITERS.map((delimiter) => ({
        line: at + 1,
        delimiter,
        names: namesIn(text, delimiter),
      })),
    )
    .reduce((best, next) => (missingFrom(next).length < missingFrom(best).length ? next : best));
  const place = new Place(file, header.line);
  const [missing] = missingFrom(header);
  if (missing)
    throw place.error(`has no column ${missing}; the header must name ${columns.join()}`);
  const doubled = columns.find(
    (column) => header.names.filter((name) => name === simplify(column)).length > 1,
  );
  if (doubled) throw place.error(`has two columns named ${doubled}; keep one`);
  return header;
}

function namesIn(line: string, delimiter: string): string[] {
  try {
    return parse(line, { delimiter, relax_quotes: true }).flat().map(simplify);
  } catch {
    // A title may have a quote that is not closed.
    return line.split(delimiter).map(simplify);
  }
}

function parseRecords(
  file: string,
  lines: readonly string[],
  headerLine: number,
  delimiter: string,
): { record: string[]; place: Place }[] {
  const records: { record: string[]; place: Place }[] = [];
  try {
    // Quotes keep the parser from taking such a row for a comment.
    const rows = lines.slice(headerLine).map((line) => line.replace(FAILED_FORMULA, '"$&"'));
    parse(rows.join('\n'), {
      delimiter,
      comment: '#',
      comment_no_infix: true,
      relax_column_count: true,
      relax_quotes: true,
      on_record: (written: string[], context) => {
        const record = written.map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'));
        if (record.some(Boolean))
          records.push({ record, place: new Place(file, headerLine + context.lines) });
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const line = (records.at(-1)?.place.line ?? headerLine) + 1;
    throw new Place(file, line).error('is not valid CSV; look for a quote that is not closed');
  }
  return records;
}

function simplify(name: string): string {
  return name.toLowerCase().replace(/[^a-z0-9]/g, '');
}
