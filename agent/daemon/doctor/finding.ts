import type { RadioDetails } from '../../../hal/radio.js';

/** What the doctor has to say of one device. */
export interface Finding {
  /** Such as "radio ttyUSB0 (xbee)". */
  readonly device: string;
  /** What is wrong and what would cure it. Absent if the device works. */
  readonly problem?: string;
  /** Something that is worth a look, though it may be in order. */
  readonly advice?: string;
  readonly found: RadioDetails;
}

/** A device under examination. It is open from construction. */
export interface Examination {
  finding(): Finding;
  /** Listening for longer would tell nothing new. */
  readonly isDone: boolean;
  close(): Promise<void> | void;
}
