import { view } from './bytes.js';

/** Cuts a stream of ASCII into lines. Of a line that is too long, only the end is kept. */
export class LineReader {
  private partial = '';

  constructor(
    private readonly maxChars: number,
    private readonly line: (text: string) => void,
  ) {}

  push(bytes: Uint8Array): void {
    const lines = (this.partial + view(bytes).toString('latin1')).split(/[\r\n]/);
    this.partial = (lines.pop() ?? '').slice(-this.maxChars);
    for (const line of lines) if (line) this.line(line.slice(-this.maxChars));
  }

  clear(): void {
    this.partial = '';
  }
}
