import type {
  RadioAddress,
  RadioDetails,
  RadioListener,
  RadioTraits,
  TransmitCounts,
} from '../../../hal/radio.js';
import type { Rotator } from '../../../hal/rotator.js';
import { errorText } from '../../../radios/device.js';
import type { RadioDriver } from '../../../radios/device.js';

/** Turns what a user's driver throws at our calls into a fault, so that the other radios carry on. */
export class GuardedRadio implements RadioDriver {
  private listener?: RadioListener;
  private hasThrown = false;

  constructor(
    readonly name: string,
    private readonly radio: RadioDriver,
  ) {}

  get traits(): RadioTraits {
    return this.radio.traits;
  }

  get details(): RadioDetails | undefined {
    return this.guarded(() => this.radio.details);
  }

  get sharesNoBytes(): boolean | undefined {
    return this.radio.sharesNoBytes;
  }

  get rotator(): Rotator | undefined {
    return this.radio.rotator;
  }

  get carrierAddresses(): readonly string[] | undefined {
    return this.radio.carrierAddresses;
  }

  get carrierPort(): number | undefined {
    return this.radio.carrierPort;
  }

  bitrateBpsTo(address: RadioAddress): number | undefined {
    return this.guarded(() => this.radio.bitrateBpsTo?.(address));
  }

  transmitCountsTo(address: RadioAddress): TransmitCounts | undefined {
    return this.guarded(() => this.radio.transmitCountsTo?.(address));
  }

  listen(listener: RadioListener): void {
    this.listener = listener;
    this.guarded(() => this.radio.listen(listener));
  }

  send(...args: Parameters<RadioDriver['send']>): boolean {
    const isTaken = !!this.guarded(() => this.radio.send(...args));
    if (isTaken && this.hasThrown) {
      this.hasThrown = false;
      this.listener?.fault(undefined);
    }
    return isTaken;
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.guarded(() => this.radio.close())]);
  }

  private guarded<T>(call: () => T): T | undefined {
    try {
      return call();
    } catch (error) {
      this.hasThrown = true;
      this.listener?.fault(`its driver threw "${errorText(error)}"; mend the module`);
      return undefined;
    }
  }
}
