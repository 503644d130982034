const WIDTH = 24;
const REDRAW_MS = 100;
const ERASE_LINE = '\r\u001b[K';

/** Drawn only on a terminal, so that logs and pipes stay clean. */
export class ProgressBar {
  private readonly startMs = performance.now();
  private drawnAtMs = -Infinity;

  constructor(
    private readonly stream: Pick<NodeJS.WriteStream, 'isTTY' | 'write'>,
    private readonly runs: number,
  ) {}

  show(share: number): void {
    const nowMs = performance.now();
    if (!this.stream.isTTY || nowMs - this.drawnAtMs < REDRAW_MS) return;
    this.drawnAtMs = nowMs;
    const bar = '#'.repeat(Math.round(WIDTH * share)).padEnd(WIDTH, '.');
    const leftS = Math.ceil(((nowMs - this.startMs) * (1 - share)) / share / 1000);
    const runs = this.runs > 1 ? ` of ${this.runs} runs` : '';
    this.stream.write(
      `${ERASE_LINE}[${bar}] ${Math.floor(100 * share)}%${runs}, about ${leftS} s left`,
    );
  }

  clear(): void {
    if (this.stream.isTTY) this.stream.write(ERASE_LINE);
  }
}
