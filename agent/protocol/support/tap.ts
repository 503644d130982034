import type { FrameHeader } from '../../../codecs/mesh/frame.js';

/** A frame that this node has sealed, or has opened and found authentic. */
export interface TappedFrame {
  readonly radio: string;
  readonly isOutgoing: boolean;
  readonly header: Pick<FrameHeader, 'from' | 'to' | 'counter'>;
  /** Its messages in the clear, in one or more parts. They are valid only during the call. */
  readonly body: readonly Uint8Array[];
  readonly rssiDbm?: number;
}

export type Tap = (frame: TappedFrame) => void;
