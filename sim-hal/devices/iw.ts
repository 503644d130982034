import type { Emulator, RadioBench } from './emulator.js';

/** Faults of real Wi-Fi drivers. */
export type IwQuirk = 'positiveSignal' | 'pooledSignal' | 'noStations' | 'notInstalled' | 'hangs';

/** Node n has this link-local address. Like most systems' today, it does not give away the hardware's. */
export const linkLocalOf = (id: number): string => `fe80::5ec2:e7:${id.toString(16)}`;

function macOf(id: number): string {
  return `02:00:00:00:${id.toString(16).padStart(4, '0').replace(/^../, '$&:')}`;
}

/** The shell of the `wifi` driver, with `iw` and `ip` telling of a simulated channel. */
export class IwShell implements Emulator {
  quirk?: IwQuirk;
  private readonly stations = new Map<number, { dbm: number; atMs: number; frames: number }>();
  private line = '';

  constructor(private readonly bench: RadioBench) {
    bench.air.listen({
      frame: (_bytes, from, dbm = 0) => {
        const frames = 1 + (this.stations.get(Number(from))?.frames ?? 0);
        this.stations.set(Number(from), { dbm, atMs: bench.clock.nowMs(), frames });
      },
      fault: () => undefined,
      dropped: () => undefined,
    });
  }

  fromHost(bytes: Uint8Array): void {
    const lines = (this.line + Buffer.from(bytes).toString()).split('\n');
    this.line = lines.pop() ?? '';
    if (this.quirk === 'hangs') return;
    for (const line of lines) this.bench.toHost(Buffer.from(this.answer(line)));
  }

  reset(): void {
    this.stations.clear();
  }

  private answer(request: string): string {
    const ids = [...this.stations.keys()];
    const neighbors = ids.map((id) => `${linkLocalOf(id)} lladdr ${macOf(id)} REACHABLE \n`);
    const status = this.quirk === 'notInstalled' ? 127 : this.quirk === 'noStations' ? 237 : 0;
    const dump = status === 0 ? ids.map((id) => this.describe(id)) : [];
    return [...(request ? neighbors : []), ...dump, `end of answer: ${status}\n`].join('');
  }

  private describe(id: number): string {
    const { clock, air } = this.bench;
    const { atMs = 0, frames = 0, dbm: trueDbm = 0 } = this.stations.get(id) ?? {};
    const isPooled = this.quirk === 'pooledSignal';
    const dbm = isPooled ? Math.max(...[...this.stations.values()].map((one) => one.dbm)) : trueDbm;
    const [now, mean] = this.quirk === 'positiveSignal' ? [75, 0] : [dbm, dbm];
    return [
      `Station ${macOf(id)} (on wlan0)`,
      ...(isPooled ? [] : [`\tinactive time:\t${Math.round(clock.nowMs() - atMs)} ms`]),
      `\trx packets:\t${frames}`,
      `\ttx packets:\t${frames}`,
      `\tsignal:  \t${now} [${now}, -95] dBm`,
      `\tsignal avg:\t${mean} [${mean}, -95] dBm`,
      `\ttx bitrate:\t${(air.traits.bitrateBps / 1e6).toFixed(1)} MBit/s\n`,
    ].join('\n');
  }
}
