// Hamlib's rotctld. Every command has the "+" prefix, so that each reply names its command and ends
// in a result code. Without it, replies cannot be told apart, and one lost line spoils all the rest.
import type { Direction, Rotator } from '../hal/rotator.js';
import { LineReader } from './lines.js';

export const GET_STATE = Buffer.from('+\\dump_state\n');
export const GET_POSITION = Buffer.from('+p\n');

const MAX_LINE_CHARS = 128;
const MAX_VALUES = 32;
/** No rotator turns further from its zero mark. */
const FURTHEST_DEG = 1080;

/** A `code` is 0, or Hamlib's negative number for an error. */
export type RotctldReply = { readonly code: number } & (
  | {
      readonly to: 'dump_state';
      readonly travel: Rotator['travel'];
      readonly hasElevation: boolean;
    }
  | { readonly to: 'get_pos'; readonly direction: Direction | undefined }
  | { readonly to: 'set_pos' }
);

/** Both numbers always go, or rotctld would take the next command for the elevation. */
export function encodeSetPosition({ azimuthDeg, elevationDeg }: Direction): Uint8Array {
  return Buffer.from(`+P ${azimuthDeg.toFixed(2)} ${elevationDeg.toFixed(2)}\n`);
}

export class RotctldReader {
  private readonly lines = new LineReader(MAX_LINE_CHARS, (line) => this.read(line));
  private command?: RotctldReply['to'];
  private readonly values = new Map<string, string>();

  constructor(private readonly reply: (reply: RotctldReply) => void) {}

  push(bytes: Uint8Array): void {
    this.lines.push(bytes);
  }

  private read(line: string): void {
    const command = /(dump_state|get_pos|set_pos):/.exec(line)?.[1];
    const code = /^RPRT (-?\d+)$/.exec(line)?.[1];
    const [, label, value] = /^([\w ]+)[:=] *(\S+)$/.exec(line) ?? [];
    if (command) {
      this.command = command as RotctldReply['to'];
      this.values.clear();
    } else if (code) this.finish(Number(code));
    else if (label && value && this.values.size < MAX_VALUES) this.values.set(label, value);
  }

  private finish(code: number): void {
    const { command: to } = this;
    this.command = undefined;
    if (to === 'set_pos') this.reply({ to, code });
    if (to === 'get_pos')
      this.reply({ to, code, direction: code ? undefined : this.direction('') });
    if (to !== 'dump_state') return;
    const [least, most] = [this.direction('Minimum '), this.direction('Maximum ')];
    const travel =
      least && most && least.azimuthDeg < most.azimuthDeg ? { least, most } : undefined;
    this.reply({ to, code, travel, hasElevation: this.values.get('rot_type') !== 'Az' });
  }

  private direction(prefix: string): Direction | undefined {
    const azimuthDeg = Number(this.values.get(`${prefix}Azimuth`));
    const elevationDeg = Number(this.values.get(`${prefix}Elevation`));
    const isPossible = [azimuthDeg, elevationDeg].every((deg) => Math.abs(deg) <= FURTHEST_DEG);
    return isPossible ? { azimuthDeg, elevationDeg } : undefined;
  }
}
