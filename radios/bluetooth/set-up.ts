// Takes a controller from a reset to scanning, ready to advertise, and sees that it stays so.
import {
  EXTENDED,
  LEGACY,
  LEGACY_DATA_BYTES,
  READ_LE_FEATURES,
  READ_VERSION,
  SET_EVENT_MASK,
  setRandomAddress,
} from '../../codecs/hci/commands.js';
import type { Command } from '../../codecs/hci/commands.js';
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

interface Mode {
  readonly advertising: 'legacy' | 'extended';
  readonly maxDataBytes: number;
  readonly txPowerDbm?: number;
  /** The advertising parameters that the controller has taken. */
  readonly parameters: Command;
}

export interface Controller extends Mode {
  readonly version: Version;
  /** Calls back with false if the controller has lost its settings. */
  check(answered: (isSetUp: boolean) => void): void;
}

export function setUp(
  commands: CommandQueue,
  wishes: Wishes,
  done: (controller: Controller) => void,
): void {
  commands.reset(() =>
    commands.run(READ_VERSION, (result) =>
      // The version proves nothing: extended advertising is optional in all of them.
      commands.run(READ_LE_FEATURES, (features) => {
        const version = decodeVersion(result);
        const finish = (mode: Mode): void =>
          startScanning(commands, wishes, mode, (check) => done({ ...mode, version, check }));
        if (wishes.advertising === 'auto' && hasExtendedAdvertising(features))
          chooseExtended(commands, wishes, finish);
        else chooseLegacy(commands, version, finish);
      }),
    ),
  );
}

function chooseExtended(commands: CommandQueue, wishes: Wishes, done: (mode: Mode) => void): void {
  const parameters = EXTENDED.parameters(wishes.txPowerDbm);
  commands.run(EXTENDED.readMaxLength, (length) =>
    commands.run(parameters, (power) =>
      done({
        advertising: 'extended',
        maxDataBytes: decodeMaxLength(length),
        txPowerDbm: Int8Array.from(power)[0],
        parameters,
      }),
    ),
  );
}

/** Before 5.0, only connectable advertising may be faster than ten a second. Some later chips agree. */
function chooseLegacy(commands: CommandQueue, version: Version, done: (mode: Mode) => void): void {
  const finish = (parameters: Command): void =>
    done({ advertising: 'legacy', maxDataBytes: LEGACY_DATA_BYTES, parameters });
  const beConnectable = (): void =>
    commands.run(LEGACY.connectableParameters, () => finish(LEGACY.connectableParameters));
  if (version.isBefore5) return beConnectable();
  commands.ask(LEGACY.parameters, ({ status }) =>
    status === STATUS.success ? finish(LEGACY.parameters) : beConnectable(),
  );
}

/**
 * A controller that has reset without a word still answers, but is deaf. It gives itself away by
 * taking new scan parameters, which one that is scanning must refuse. Firmware that takes them at
 * any time gives nothing away, so each check gives it all its settings again.
 */
function startScanning(
  commands: CommandQueue,
  { address }: Wishes,
  { advertising, parameters }: Mode,
  done: (check: Controller['check']) => void,
): void {
  const { eventMask, scanParameters, scan } = advertising === 'extended' ? EXTENDED : LEGACY;
  const addresses = [setRandomAddress(address)];
  if (advertising === 'extended') addresses.push(EXTENDED.address(address));
  const settings = [SET_EVENT_MASK, eventMask, ...addresses, scanParameters];
  const isScanning: Controller['check'] = (answered) =>
    commands.ask(scanParameters, ({ status }) => answered(status !== STATUS.success));
  const remind: Controller['check'] = (answered) => {
    for (const command of [parameters, ...settings]) commands.ask(command);
    commands.ask(scan, () => answered(true));
  };
  commands.runAll([...settings, scan], () =>
    isScanning((showsIt) => done(showsIt ? isScanning : remind)),
  );
}
