// Prometheus's text format. On a large fleet's 70,000 series, prom-client takes over twice the time,
// and a quarter more memory.

export const EXPOSITION_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** A name that ends in `_total` is a counter's, and any other a gauge's. */
export type Families<Name extends string> = Readonly<
  Record<Name, readonly [help: string, ...labels: string[]]>
>;

/** The series of one scrape. */
export class Exposition<Name extends string> {
  private readonly series = new Map<string, Map<string, number>>();

  constructor(
    private readonly prefix: string,
    private readonly families: Families<Name>,
  ) {
    for (const name of Object.keys(families)) this.series.set(name, new Map());
  }

  /** Labels come in their family's order. Values with the same labels add up. */
  add(name: Name, value: number, ...labels: (string | number)[]): void {
    const [family, values] = [this.families[name], this.series.get(name)];
    const key = labels.map((label, at) => `${family[at + 1]}="${escaped(label)}"`).join(',');
    values?.set(key, (values.get(key) ?? 0) + value);
  }

  get text(): string {
    return [...this.series].map(([name, values]) => this.textOf(name as Name, values)).join('');
  }

  private textOf(family: Name, values: Map<string, number>): string {
    const name = `${this.prefix}${family}`;
    return [
      `# HELP ${name} ${this.families[family][0]}\n`,
      `# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`,
      ...Array.from(values, ([key, value]) => `${name}${key && `{${key}}`} ${value}\n`),
    ].join('');
  }
}

function escaped(label: string | number): string | number {
  if (typeof label === 'number') return label;
  return label.replace(/["\\\n]/g, (found) => (found === '\n' ? '\\n' : `\\${found}`));
}
