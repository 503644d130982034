// Takes a controller from a reset to scanning, ready to advertise, and sees that it stays so.
// Only the commands for advertising and scanning must work: minimal firmware lacks the others.
import {
  EXTENDED,
  LEGACY,
  LEGACY_DATA_BYTES,
  READ_LE_FEATURES,
  READ_VERSION,
  SET_EVENT_MASK,
  setRandomAddress,
} from '../../codecs/hci/commands.js';
import type { AddressType, Command } from '../../codecs/hci/commands.js';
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

interface Identity {
  readonly version?: Version;
  /** Undefined if the controller does not list its features. */
  readonly hasExtended?: boolean;
  readonly addressType: AddressType;
}

interface Mode extends Identity {
  readonly advertising: 'legacy' | 'extended';
  readonly maxDataBytes: number;
  readonly txPowerDbm?: number;
  /** The commands that have set advertising up. */
  readonly taken: readonly Command[];
}

export interface Controller extends Mode {
  /** Calls back with false if the controller has lost its settings. */
  check(answered: (isSetUp: boolean) => void): void;
}

export function setUp(
  commands: CommandQueue,
  wishes: Wishes,
  done: (controller: Controller) => void,
): void {
  const finish = (mode: Mode): void =>
    startScanning(commands, wishes, mode, (check) => done({ ...mode, check }));
  identify(commands, wishes, (identity) => {
    const legacy = (): void => chooseLegacy(commands, identity, finish);
    if (wishes.advertising === 'legacy' || identity.hasExtended === false) return legacy();
    commands.attempt(EXTENDED.readMaxLength, (length) =>
      length
        ? chooseExtended(
            commands,
            wishes,
            { ...identity, maxDataBytes: decodeMaxLength(length) },
            finish,
          )
        : legacy(),
    );
  });
}

function identify(
  commands: CommandQueue,
  { address }: Wishes,
  done: (identity: Identity) => void,
): void {
  commands.reset(() =>
    commands.attempt(READ_VERSION, (version) =>
      // The version proves nothing: extended advertising is optional in all of them.
      commands.attempt(READ_LE_FEATURES, (features) =>
        commands.attempt(setRandomAddress(address), (taken) =>
          done({
            version: version && decodeVersion(version),
            hasExtended: features && hasExtendedAdvertising(features),
            addressType: taken ? 'random' : 'public',
          }),
        ),
      ),
    ),
  );
}

/** A set can be given its address only once it exists, so a refusal means making it again. */
function chooseExtended(
  commands: CommandQueue,
  wishes: Wishes,
  known: Identity & Pick<Mode, 'maxDataBytes'>,
  done: (mode: Mode) => void,
): void {
  const parameters = EXTENDED.parameters(known.addressType, wishes.txPowerDbm);
  const address = EXTENDED.address(wishes.address);
  commands.run(parameters, (power) => {
    const finish = (...taken: Command[]): void =>
      done({ ...known, advertising: 'extended', txPowerDbm: Int8Array.from(power)[0], taken });
    if (known.addressType === 'public') return finish(parameters);
    commands.attempt(address, (result) =>
      result
        ? finish(parameters, address)
        : chooseExtended(commands, wishes, { ...known, addressType: 'public' }, done),
    );
  });
}

/** Before 5.0, only connectable advertising may be faster than ten a second. Some later chips agree. */
function chooseLegacy(
  commands: CommandQueue,
  identity: Identity,
  done: (mode: Mode) => void,
): void {
  const plain = LEGACY.parameters(identity.addressType);
  const connectable = LEGACY.connectableParameters(identity.addressType);
  const finish = (parameters: Command): void =>
    done({
      ...identity,
      advertising: 'legacy',
      maxDataBytes: LEGACY_DATA_BYTES,
      taken: [parameters],
    });
  const beConnectable = (): void => commands.run(connectable, () => finish(connectable));
  if (identity.version?.isBefore5) return beConnectable();
  commands.attempt(plain, (result) => (result ? finish(plain) : beConnectable()));
}

/**
 * A controller that has reset without a word still answers, but is deaf. It gives itself away by
 * taking new scan parameters, which one that is scanning must refuse. Firmware that takes them at
 * any time gives nothing away, so each check gives it all its settings again.
 */
function startScanning(
  commands: CommandQueue,
  { address }: Wishes,
  { advertising, addressType, taken }: Mode,
  done: (check: Controller['check']) => void,
): void {
  const family = advertising === 'extended' ? EXTENDED : LEGACY;
  const { eventMask, scan } = family;
  const scanParameters = family.scanParameters(addressType);
  const settings = [SET_EVENT_MASK, eventMask, scanParameters];
  const isScanning: Controller['check'] = (answered) =>
    commands.ask(scanParameters, ({ status }) => answered(status !== STATUS.success));
  const remind: Controller['check'] = (answered) => {
    for (const command of [setRandomAddress(address), ...taken, ...settings]) commands.ask(command);
    commands.ask(scan, () => answered(true));
  };
  commands.runAll([...settings, scan], () =>
    isScanning((showsIt) => done(showsIt ? isScanning : remind)),
  );
}
