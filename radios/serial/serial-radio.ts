import { encodeSerialFrame, KIND_MESH, SerialFrameReader } from '../../codecs/serial-framing.js';
import type { BytePort } from '../../hal/byte-port.js';
import type { RadioListener, RadioTraits } from '../../hal/radio.js';
import type { RadioDriver } from '../device.js';

/** A point-to-point line has only one other station. */
const FAR_END = 'far end';

export interface SerialRadioOptions {
  readonly name: string;
  readonly mtuBytes: number;
  readonly bitrateBps: number;
}

/** A transparent point-to-point transceiver: whatever is written comes out at the other end. */
export class SerialRadio implements RadioDriver {
  readonly name: string;
  readonly traits: RadioTraits;

  constructor(
    { name, mtuBytes, bitrateBps }: SerialRadioOptions,
    private readonly port: BytePort & { close(): Promise<void> },
  ) {
    this.name = name;
    this.traits = { mtuBytes, bitrateBps, shared: false };
  }

  listen(listener: RadioListener): void {
    const reader = new SerialFrameReader({
      frame: (kind, payload) =>
        kind === KIND_MESH ? listener.frame(payload, FAR_END) : listener.dropped('lineNoise'),
      noise: () => listener.dropped('lineNoise'),
    });
    this.port.listen({
      data: (bytes) => reader.push(bytes),
      fault: (problem) => listener.fault(problem),
    });
  }

  send(frame: Uint8Array): boolean {
    return this.port.write(encodeSerialFrame(KIND_MESH, frame));
  }

  close(): Promise<void> {
    return this.port.close();
  }
}
