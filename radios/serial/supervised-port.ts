import type { Timer } from '../../hal/clock.js';
import { STARTING } from '../../hal/radio.js';
import { FaultReporter } from '../device.js';
import type { Wiring } from '../device.js';

const PROBES = 2;
const ANSWER_MS = 500;
/** A device that cannot be probed may have nothing to say, so its port is reopened ever more seldom. */
const LONGEST_SILENCE_MS = 60_000;

/** A boot log is over sooner. */
const BABBLE_MS = 2000;

/** What a driver tells its port of the device. */
export interface Device {
  /** Finishes the sentence "… does not answer", such as "as an RNode; check the baud". */
  readonly unanswered?: string;
  /** How long `start`, or a probe, may wait for the device's next answer. 500 ms by default. */
  readonly answerMs?: number;
  /** After this long without `alive`, the device is probed, or if it cannot be, its port reopened. */
  readonly silenceMs: number;
  /** Takes what has arrived. It must not throw, whatever the bytes. */
  receive(bytes: Uint8Array): void;
  /** Detects, configures and verifies the device from scratch, and ends with `ready` or `refuse`. */
  start(): void;
  /** The device is away or starting again: whatever it was sending will never be confirmed. */
  stopped?(): void;
  /** Asks for any sign of life. */
  probe?(): void;
  /** Has the device reset itself. `start` follows. */
  reset?(): void;
}

/**
 * Keeps a device working for as long as it is wanted. A start that gets no answer is retried, then
 * retried after a reset, then after reopening the port, and so on for ever.
 */
export class SupervisedPort {
  private state: 'closed' | 'starting' | 'ready' = 'closed';
  private readonly faults = new FaultReporter();
  private timer?: Timer;
  /** Starts or probes that have had no answer, or for a device without probes, vain reopenings. */
  private misses = 0;
  private aliveAtMs = 0;
  /** When bytes have arrived since the last that made sense. */
  private unexplained?: { readonly fromMs: number; readonly untilMs: number };
  private refusal?: string;
  private isEnded = false;

  constructor(
    private readonly wiring: Pick<Wiring, 'port' | 'clock'>,
    private readonly device: Device,
  ) {}

  get isReady(): boolean {
    return this.state === 'ready';
  }

  /** Ready, or only being reopened as a precaution. Frames can be taken, to wait for `isReady`. */
  get isWorking(): boolean {
    return this.isReady || (!this.faults.problem && !this.isEnded);
  }

  /** Bytes keep arriving and none makes sense, as at a wrong baud or from another kind of device. */
  get hearsOnlyNoise(): boolean {
    const { fromMs = 0, untilMs = 0 } = this.unexplained ?? {};
    return untilMs - fromMs >= BABBLE_MS;
  }

  /** The listener hears of each problem, and of its end. Until the device is ready there is one. */
  open(listener: { fault(problem: string | undefined): void }): void {
    this.faults.report(STARTING);
    this.faults.listen(listener);
    this.wiring.port.open({
      opened: () => this.start(),
      data: (bytes) => this.receive(bytes),
      closed: (problem) => {
        this.stop('closed');
        this.faults.report(problem);
      },
    });
  }

  /** Unpaced. False if the port is closed or full. */
  write(bytes: Uint8Array): boolean {
    return this.wiring.port.write(bytes);
  }

  /** The device has said something that makes sense. Noise must not count, or a wrong baud would. */
  alive(): void {
    this.aliveAtMs = this.wiring.clock.nowMs();
    this.unexplained = undefined;
    if (this.isReady) this.misses = 0;
  }

  /** A step of the start has been answered, so the next gets its own `answerMs`. */
  progress(): void {
    if (this.state === 'starting') this.after(this.answerMs, () => this.escalate());
  }

  ready(): void {
    if (this.state !== 'starting') return;
    [this.state, this.refusal] = ['ready', undefined];
    if (this.device.probe) this.misses = 0;
    this.aliveAtMs = this.wiring.clock.nowMs();
    this.watch();
    this.faults.report(undefined);
  }

  /** The device answers, but will not do as it is. The text says why and what would cure it. */
  refuse(problem: string): void {
    if (this.state === 'closed') return;
    this.stop('starting');
    this.faults.report((this.refusal = problem));
    this.progress();
  }

  /** The device has reset itself or lost its settings. */
  restart(): void {
    if (!this.isReady) return;
    this.faults.report(`${this.wiring.port.name} has reset; setting it up again`);
    this.start();
  }

  close(): Promise<void> | void {
    this.isEnded = true;
    this.stop('closed');
    return this.wiring.port.close();
  }

  private get answerMs(): number {
    return this.device.answerMs ?? ANSWER_MS;
  }

  private receive(bytes: Uint8Array): void {
    const nowMs = this.wiring.clock.nowMs();
    this.unexplained = { fromMs: this.unexplained?.fromMs ?? nowMs, untilMs: nowMs };
    this.device.receive(bytes);
  }

  private start(): void {
    this.stop('starting');
    this.progress();
    this.device.start();
  }

  private stop(state: 'closed' | 'starting'): void {
    const { isReady } = this;
    this.state = state;
    this.timer?.cancel();
    if (isReady) this.device.stopped?.();
  }

  private escalate(): void {
    const { device, wiring } = this;
    const step = ++this.misses % 4;
    // A board that opening has rebooted misses the first try, which is no cause for alarm.
    if (step !== 1) {
      const silent = `${wiring.port.name} does not answer ${device.unanswered ?? 'at all'}`;
      this.faults.report(this.refusal ?? silent);
    }
    this.refusal = undefined;
    if (step === 0) return this.reopen();
    if (step === 3) device.reset?.();
    this.start();
  }

  private watch(): void {
    const { device, wiring } = this;
    const patienceMs = device.probe
      ? device.silenceMs + this.misses * this.answerMs
      : Math.min(
          device.silenceMs * 2 ** this.misses,
          Math.max(device.silenceMs, LONGEST_SILENCE_MS),
        );
    const leftMs = this.aliveAtMs + patienceMs - wiring.clock.nowMs();
    if (leftMs > 0) return this.after(Math.min(leftMs, device.silenceMs), () => this.watch());
    if (this.misses++ < PROBES && device.probe) {
      // Probes are counted, not only time, so a pause of our own process is no more than one miss.
      this.after(this.answerMs, () => this.watch());
      return device.probe();
    }
    if (device.probe) {
      this.misses = 0;
      this.faults.report(`${wiring.port.name} has fallen silent; opening it again`);
    }
    this.reopen();
  }

  private reopen(): void {
    this.stop('closed');
    this.wiring.port.reopen();
  }

  private after(delayMs: number, action: () => void): void {
    this.timer?.cancel();
    this.timer = this.wiring.clock.after(delayMs, action);
  }
}
