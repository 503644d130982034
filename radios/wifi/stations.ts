import { macOf, parseNeighbors, parseStations } from '../../codecs/station-dump.js';
import type { Station } from '../../codecs/station-dump.js';
import type { Timer } from '../../hal/clock.js';
import type { RadioAddress, TransmitCounts } from '../../hal/radio.js';
import type { Wiring } from '../device.js';

export const ASK_NEIGHBORS = 'neighbors';
/** Ends each answer, followed by the exit status of `iw`. */
export const ANSWER_END = 'end of answer: ';
const NOT_INSTALLED = 127;
const POLL_MS = { busy: 500, idle: 4000, failed: 30_000 };
const ANSWER_MS = 3000;
const READING_LIFETIME_MS = 5000;
const MAX_ANSWER_CHARACTERS = 1 << 20;
const MAX_ADDRESSES = 512;
/** Rate control starts low, and needs this many frames to find what a link can do. */
const FRAMES_TO_SETTLE = 50;

/** Polls the system for each neighbour's signal, rate and counters. A failure leaves them unknown. */
export class Stations {
  /** Why there are no readings, and what would cure it. */
  problem?: string = 'not asked yet';
  private byMac = new Map<string, Station>();
  private readAtMs = -Infinity;
  private readonly macs = new Map<RadioAddress, string | undefined>();
  private answer?: string;
  private timer?: Timer;
  private askedAtMs = 0;
  private isBusy = false;

  constructor(
    private readonly wiring: Pick<Wiring, 'port' | 'clock'>,
    /** Hears of each poll's end. */
    private readonly polled: (hasFailed: boolean) => void,
  ) {
    wiring.port.open({
      opened: () => this.ask(),
      data: (bytes) => this.receive(Buffer.from(bytes).toString('latin1')),
      closed: (problem) => {
        this.timer?.cancel();
        this.problem = problem;
      },
    });
  }

  /** The stations that the system has lately heard. */
  get all(): Station[] {
    return this.isFresh ? [...this.byMac.values()] : [];
  }

  of(address: RadioAddress): Station | undefined {
    if (!this.macs.has(address)) {
      if (this.macs.size >= MAX_ADDRESSES) this.macs.clear();
      this.macs.set(address, macOf(address));
    }
    return this.isFresh ? this.byMac.get(this.macs.get(address) ?? '') : undefined;
  }

  /** Undefined unless the driver keeps all three counters, since a missing one is not a zero. */
  transmitCountsTo(address: RadioAddress): TransmitCounts | undefined {
    const { sentFrames: frames, retries, failedFrames: failures } = this.of(address) ?? {};
    if (frames === undefined || retries === undefined || failures === undefined) return undefined;
    return { frames, retries, failures };
  }

  /** Data is flowing to or from this node, so a fade must show sooner. */
  hurry(): void {
    if (this.isBusy) return;
    this.isBusy = true;
    if (this.answer === undefined && !this.problem) this.askAfter(POLL_MS.busy);
  }

  close(): Promise<void> | void {
    this.timer?.cancel();
    this.problem = 'closed';
    return this.wiring.port.close();
  }

  private get isFresh(): boolean {
    return this.byMac.size > 0 && this.wiring.clock.nowMs() - this.readAtMs < READING_LIFETIME_MS;
  }

  private askAfter(gapMs: number): void {
    const { clock } = this.wiring;
    this.timer?.cancel();
    this.timer = clock.after(Math.max(0, this.askedAtMs + gapMs - clock.nowMs()), () => this.ask());
  }

  private ask(): void {
    const { port, clock } = this.wiring;
    const isAnyUnknown = [...this.macs.values()].some((mac) => !mac || !this.byMac.has(mac));
    [this.answer, this.askedAtMs, this.isBusy] = ['', clock.nowMs(), false];
    port.write(Buffer.from(`${isAnyUnknown ? ASK_NEIGHBORS : ''}\n`));
    this.timer?.cancel();
    this.timer = clock.after(ANSWER_MS, () => {
      this.problem = 'iw does not answer';
      port.reopen();
    });
  }

  private receive(text: string): void {
    if (this.answer === undefined || this.answer.length > MAX_ANSWER_CHARACTERS) return;
    const answer = (this.answer += text);
    const status = new RegExp(`${ANSWER_END}(\\d+)\\n`).exec(answer.slice(-text.length - 32))?.[1];
    if (status === undefined) return;
    this.answer = undefined;
    this.take(answer);
    // A dump can fail halfway, and still have told of some stations.
    this.problem = this.byMac.size > 0 ? undefined : explain(Number(status));
    this.askAfter(POLL_MS[this.problem ? 'failed' : this.isBusy ? 'busy' : 'idle']);
    this.polled(!!this.problem);
  }

  private take(answer: string): void {
    for (const [address, mac] of parseNeighbors(answer))
      if (this.macs.has(address)) this.macs.set(address, mac);
    const stations = parseStations(answer).filter(
      ({ inactiveMs = 0 }) => inactiveMs < READING_LIFETIME_MS,
    );
    // brcmfmac gives every station the same reading of the whole interface, and no inactive time.
    const isPooled =
      stations.length > 1 &&
      stations.every(
        (one) => one.inactiveMs === undefined && one.signalDbm === stations[0]?.signalDbm,
      );
    const trusted = stations.map((station): Station => ({
      ...station,
      ...(isPooled && { signalDbm: undefined, retries: undefined, failedFrames: undefined }),
      bitrateBps:
        (station.sentFrames ?? Infinity) < FRAMES_TO_SETTLE ? undefined : station.bitrateBps,
    }));
    this.byMac = new Map(trusted.map((station) => [station.mac, station]));
    this.readAtMs = this.wiring.clock.nowMs();
  }
}

function explain(exitStatus: number): string | undefined {
  if (exitStatus === NOT_INSTALLED) return 'iw is not installed; install it for signal strengths';
  return exitStatus === 0 ? undefined : 'iw lists no stations for this interface';
}
