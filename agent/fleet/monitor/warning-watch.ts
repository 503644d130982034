/** A figure, as against the number in a name such as "node 4" or "wlan0". */
const FIGURE = /(?<![\w./:-]|(?:node|flow|id|port|change) )\d[\d.,]*/g;

/** What stays the same in a warning whose figures change from one report to the next. */
export function gistOf(warning: string): string {
  return warning.replace(FIGURE, '#');
}

/** Tells which of a node's warnings have come and which have gone. */
export class WarningWatch {
  /** Each in the words that it came with, by its gist. */
  private present = new Map<string, string>();

  update(warnings: readonly string[]): { came: string[]; went: string[] } {
    const former = this.present;
    const gists = warnings.map((text) => [gistOf(text), text] as const);
    this.present = new Map(gists.map(([gist, text]) => [gist, former.get(gist) ?? text]));
    return { came: onlyIn(this.present, former), went: onlyIn(former, this.present) };
  }
}

function onlyIn(these: Map<string, string>, others: Map<string, string>): string[] {
  return [...these].filter(([gist]) => !others.has(gist)).map(([, text]) => text);
}
