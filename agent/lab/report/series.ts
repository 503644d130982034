/** Samples at even steps that stay within a budget: when full, every other one goes. */
export class Series<Sample> {
  private entries: { tick: number; sample: Sample }[] = [];
  private rows = 0;

  constructor(
    /** A sample is kept of every tick that is a multiple of this. */
    public stride: number,
    private readonly maxRows: number,
    private readonly rowsOf: (sample: Sample) => number,
  ) {}

  get samples(): Sample[] {
    return this.entries.map(({ sample }) => sample);
  }

  isDue(tick: number): boolean {
    return tick % this.stride === 0;
  }

  add(tick: number, sample: Sample): void {
    this.entries.push({ tick, sample });
    this.rows += this.rowsOf(sample);
    while (this.rows > this.maxRows && this.entries.length > 1) this.thin();
  }

  private thin(): void {
    this.stride *= 2;
    this.entries = this.entries.filter(({ tick }) => this.isDue(tick));
    this.rows = this.entries.reduce((sum, { sample }) => sum + this.rowsOf(sample), 0);
  }
}
