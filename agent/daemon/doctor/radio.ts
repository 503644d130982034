import { STARTING } from '../../../hal/radio.js';
import type { RadioDriver } from '../../../radios/device.js';
import type { Examination, Finding } from './finding.js';

/** Sets a radio up and listens. It sends no mesh frame. */
export class RadioExamination implements Examination {
  private problem?: string;
  private frames = 0;
  private noise = 0;
  private rssiDbm?: number;

  constructor(
    private readonly type: string,
    readonly radio: RadioDriver,
  ) {
    radio.listen({
      frame: (_bytes, _from, rssiDbm) => {
        this.frames++;
        this.rssiDbm = rssiDbm ?? this.rssiDbm;
      },
      fault: (problem) => (this.problem = problem),
      dropped: (reason) => (this.noise += reason === 'lineNoise' ? 1 : 0),
    });
  }

  get isDone(): boolean {
    return !this.problem && this.hearsOthers;
  }

  finding(): Finding {
    const { name, traits, details } = this.radio;
    const device = `radio ${name} (${this.type})`;
    const problem = this.diagnosis();
    if (problem) return { device, problem, found: {} };
    const { mtuBytes, bitrateBps } = traits;
    const heard = { framesHeard: this.frames, ...(this.rssiDbm && { rssiDbm: this.rssiDbm }) };
    return {
      device,
      advice: this.hearsOthers ? undefined : this.advice(),
      found: { mtuBytes, bitrateKbps: Math.round(bitrateBps) / 1000, ...details, ...heard },
    };
  }

  close(): Promise<void> | void {
    return this.radio.close();
  }

  private get hearsOthers(): boolean {
    return this.frames > 0 || !!this.radio.details?.hearsFarEnd;
  }

  /** A driver that can ask its device has done so. Of the others we know only what arrives. */
  private get isUnconfirmed(): boolean {
    const { reportsStatus, locked } = this.radio.details ?? {};
    return ['serial', 'kiss'].includes(this.type) ? locked === undefined : reportsStatus === false;
  }

  private diagnosis(): string | undefined {
    if (this.problem === STARTING) return 'it has not started yet; try a longer --wait-ms';
    const isNoisy = this.noise > 1 || !!this.radio.details?.hearsOnlyNoise;
    const isGarbled = this.isUnconfirmed && isNoisy && !this.hearsOthers;
    return (
      this.problem ?? (isGarbled ? 'only noise arrives; check the baud, and the type' : undefined)
    );
  }

  private advice(): string {
    const suspects = this.isUnconfirmed ? 'the path, the baud, the antenna' : 'the antenna';
    return `heard no other node; if one is running in reach, check ${suspects} and that both are set alike`;
  }
}
