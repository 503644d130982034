// Takes a controller from a reset to scanning, ready to advertise.
import {
  EXTENDED,
  LEGACY,
  LEGACY_DATA_BYTES,
  READ_LE_FEATURES,
  READ_VERSION,
  SET_EVENT_MASK,
  setRandomAddress,
} from '../../codecs/hci/commands.js';
import { STATUS } from '../../codecs/hci/events.js';
import {
  decodeMaxLength,
  decodeVersion,
  hasExtendedAdvertising,
} from '../../codecs/hci/identity.js';
import type { Version } from '../../codecs/hci/identity.js';
import type { CommandQueue } from './command-queue.js';

export interface Wishes {
  readonly address: Uint8Array;
  readonly advertising: 'auto' | 'legacy';
  /** The most that is wanted. Only extended advertising can choose. */
  readonly txPowerDbm: number;
}

export interface Controller {
  readonly version: Version;
  readonly advertising: 'legacy' | 'extended';
  readonly maxDataBytes: number;
  readonly txPowerDbm?: number;
}

type Done = (controller: Controller) => void;

export function setUp(commands: CommandQueue, wishes: Wishes, done: Done): void {
  commands.reset(() =>
    commands.run(READ_VERSION, (version) =>
      // The version proves nothing: extended advertising is optional in all of them.
      commands.run(READ_LE_FEATURES, (features) =>
        commands.runAll([SET_EVENT_MASK, setRandomAddress(wishes.address)], () => {
          if (wishes.advertising === 'auto' && hasExtendedAdvertising(features))
            setUpExtended(commands, wishes, decodeVersion(version), done);
          else setUpLegacy(commands, decodeVersion(version), done);
        }),
      ),
    ),
  );
}

function setUpExtended(commands: CommandQueue, wishes: Wishes, version: Version, done: Done): void {
  const { eventMask, scanParameters, scan } = EXTENDED;
  commands.run(EXTENDED.readMaxLength, (length) =>
    commands.run(EXTENDED.parameters(wishes.txPowerDbm), (power) =>
      commands.runAll([EXTENDED.address(wishes.address), eventMask, scanParameters, scan], () =>
        done({
          version,
          advertising: 'extended',
          maxDataBytes: decodeMaxLength(length),
          txPowerDbm: Int8Array.from(power)[0],
        }),
      ),
    ),
  );
}

/** Before 5.0, only connectable advertising may be faster than ten a second. Some later chips agree. */
function setUpLegacy(commands: CommandQueue, version: Version, done: Done): void {
  const finish = (): void =>
    commands.runAll([LEGACY.eventMask, LEGACY.scanParameters, LEGACY.scan], () =>
      done({ version, advertising: 'legacy', maxDataBytes: LEGACY_DATA_BYTES }),
    );
  if (version.isBefore5) return commands.run(LEGACY.connectableParameters, finish);
  commands.ask(LEGACY.parameters, ({ status }) =>
    status === STATUS.success ? finish() : commands.run(LEGACY.connectableParameters, finish),
  );
}
