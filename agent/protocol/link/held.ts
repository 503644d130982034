import type { Custody } from './packet.js';

/** The packets of one numbered stream that have arrived here, and have not been passed on. */
export class Held implements Custody {
  /** In rising order. Packets nearly always come at the end and go from the start. */
  private readonly seqs: number[] = [];

  constructor(private readonly lane: { passedOn(): void }) {}

  get oldest(): number {
    return this.seqs.length > 0 ? (this.seqs[0] as number) : Infinity;
  }

  add(seq: number): void {
    const { seqs } = this;
    if (seqs.length === 0 || seq > (seqs[seqs.length - 1] as number)) seqs.push(seq);
    else seqs.splice(this.placeOf(seq), 0, seq);
  }

  release(seq: number): void {
    const { seqs } = this;
    const at = seq === this.oldest ? 0 : this.placeOf(seq);
    if (seqs[at] !== seq) return;
    if (at === 0) seqs.shift();
    else seqs.splice(at, 1);
    this.lane.passedOn();
  }

  /** The index of the first that is not below this one. */
  private placeOf(seq: number): number {
    let [low, high] = [0, this.seqs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.seqs[middle] as number) < seq) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
