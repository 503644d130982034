import { decodeGpsd, LIST_DEVICES, MAX_GPSD_LINE_CHARS, WATCH } from '../../codecs/gpsd.js';
import { LineReader } from '../../codecs/lines.js';
import type { Fix, PositionReport } from '../../hal/position.js';
import { STARTING } from '../../hal/radio.js';
import type { RadioDetails } from '../../hal/radio.js';
import type { Wiring } from '../device.js';
import { SupervisedPort } from '../serial/supervised-port.js';
import type { PositionDriver } from './position-driver.js';
import { Reckoner } from './reckoner.js';

const ANSWER_MS = 750;
const SILENCE_MS = 2000;

/** A client of gpsd, which lets other programs use the same receiver. */
export class GpsdPosition implements PositionDriver {
  private readonly port: SupervisedPort;
  private readonly reckoner: Reckoner;
  private fault?: string;
  private release?: string;
  private device?: string;
  private hasNoDevice = false;

  constructor(private readonly wiring: Pick<Wiring, 'port' | 'clock'>) {
    this.reckoner = new Reckoner(wiring.clock);
    const lines = new LineReader(MAX_GPSD_LINE_CHARS, (line) => this.read(line));
    this.port = new SupervisedPort(wiring, {
      unanswered: 'as gpsd; check the address',
      answerMs: ANSWER_MS,
      silenceMs: SILENCE_MS,
      receive: (bytes) => lines.push(bytes),
      start: () => {
        lines.clear();
        this.port.write(WATCH);
      },
      // The answer also tells whether the silence is for want of a receiver.
      probe: () => this.port.write(LIST_DEVICES),
    });
    this.port.open({ fault: (problem) => (this.fault = problem) });
  }

  get problem(): string | undefined {
    if (this.fault && this.fault !== STARTING) return this.fault;
    if (this.hasNoDevice && !this.fix())
      return `gpsd at ${this.wiring.port.name} has no receiver; plug one in, or name it in gpsd's DEVICES`;
    return this.reckoner.problem;
  }

  get details(): RadioDetails {
    return { gpsd: this.release, device: this.device };
  }

  fix(): Fix | undefined {
    return this.reckoner.fix();
  }

  close(): Promise<void> | void {
    return this.port.close();
  }

  private read(line: string): void {
    const message = decodeGpsd(line);
    if (!message) return;
    // gpsd greets us with its version unasked, which does not show that it has taken our WATCH.
    if (message.type === 'version') return void (this.release = message.release);
    this.port.ready();
    this.port.alive();
    if (message.type === 'devices') this.hasNoDevice = message.count === 0;
    if (message.type === 'position') this.take(message.report, message.device);
  }

  /** Of several receivers, we stay with one for as long as it has a fix. */
  private take(report: PositionReport, device: string | undefined): void {
    if (device !== this.device && this.fix()) return;
    [this.device, this.hasNoDevice] = [device, false];
    this.reckoner.take(report);
  }
}
