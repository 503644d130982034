// Prometheus's text format. prom-client keeps objects for each series, which for a large fleet's
// 70,000 takes too much time and memory.

export const EXPOSITION_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** A name that ends in `_total` is a counter's, and any other a gauge's. */
export type Families<Name extends string> = Readonly<
  Record<Name, readonly [help: string, ...labels: string[]]>
>;

interface Family {
  readonly name: string;
  /** By labels. */
  readonly open: Map<string, number>;
  readonly written: Buffer[];
}

/** The series of one scrape. */
export class Exposition<Name extends string> {
  private readonly families = new Map<string, Family>();

  constructor(
    prefix: string,
    private readonly described: Families<Name>,
  ) {
    for (const [key, [help]] of Object.entries<Families<Name>[Name]>(described)) {
      const name = `${prefix}${key}`;
      const type = name.endsWith('_total') ? 'counter' : 'gauge';
      const written = [Buffer.from(`# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`)];
      this.families.set(key, { name, open: new Map(), written });
    }
  }

  /** Labels come in their family's order. Values with the same labels add up, until `flush`. */
  add(name: Name, value: number, ...labels: (string | number)[]): void {
    const [names, open] = [this.described[name], this.families.get(name)?.open];
    const key = labels.map((label, at) => `${names[at + 1]}="${escaped(label)}"`).join(',');
    open?.set(key, (open.get(key) ?? 0) + value);
  }

  /** Turns the series so far into bytes, which are far smaller. */
  flush(): void {
    for (const { name, open, written } of this.families.values()) {
      const lines = Array.from(open, ([key, value]) => `${name}${key && `{${key}}`} ${value}\n`);
      written.push(Buffer.from(lines.join('')));
      open.clear();
    }
  }

  bytes(): Buffer {
    this.flush();
    const families = [...this.families.values()];
    return Buffer.concat(families.flatMap(({ written }) => written));
  }
}

function escaped(label: string | number): string | number {
  if (typeof label === 'number') return label;
  return label.replace(/["\\\n]/g, (found) => (found === '\n' ? '\\n' : `\\${found}`));
}
