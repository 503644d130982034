// What an emulated LE controller does with each command, and all that a reset makes it forget.
import { concat } from '../../codecs/bytes.js';
import type { CommandName } from '../../codecs/hci/commands.js';
import { STATUS, SUBEVENTS } from '../../codecs/hci/events.js';
import { PDU } from './bluetooth-link-layer.js';
import type { AirPacket, LinkLayer } from './bluetooth-link-layer.js';

const SLOT_MS = 0.625;
const VERSION_5 = 9;
/** The company number for tests. */
const MANUFACTURER = [0xff, 0xff];
const MAX_POWER_DBM = 8;
const UNKNOWN = 127;
const UNKNOWN_SET = 0x42;
const LIMIT_REACHED = 0x43;
const { success, disallowed, invalidParameters, unknownCommand } = STATUS;

export interface FirmwareOptions {
  readonly isLegacyOnly?: boolean;
  /** As HCI numbers it: 8 is 4.2, and 9, the default, is 5.0. */
  readonly version?: number;
  /** Keeps the rule of 4.x, that only connectable advertising may be faster than 100 ms. */
  readonly isSlowUnlessConnectable?: boolean;
  /** The most advertising data that it takes; 251 by default. */
  readonly maxDataBytes?: number;
  /** Longer data is reported in pieces; 229 by default. */
  readonly reportBytes?: number;
  /** Longer data is reported as truncated. */
  readonly maxScanBytes?: number;
  /** Takes scan parameters while it scans, against the specification. */
  readonly isLax?: boolean;
  /** Never says that an advertising set has ended. */
  readonly forgetsToEnd?: boolean;
}

/** A status, then any results. */
type Reply = number[];
type Family = 'legacy' | 'extended';
type Handler = [parameterBytes: number | undefined, run: (bytes: Buffer) => Reply, family?: Family];

export class Firmware {
  /** LE Meta is off until it is asked for. */
  private readonly masks = { events: 0x1fff_ffff_ffffn, leEvents: 0x1fn };
  private family?: Family;
  private randomAddress?: Uint8Array;
  private setAddress?: Uint8Array;
  private hasSet = false;
  private scan = { intervalMs: 10, windowMs: 10 };
  private advertising = { intervalMs: 1280, pdu: PDU.connectable as number, addressType: 0 };
  private data: Uint8Array = new Uint8Array(0);

  private readonly handlers: Record<Exclude<CommandName, 'reset'>, Handler> = {
    setEventMask: [8, (bytes) => this.setMask('events', bytes)],
    setLeEventMask: [8, (bytes) => this.setMask('leEvents', bytes)],
    readVersion: [0, () => [success, this.version, 0, 0, this.version, ...MANUFACTURER, 0, 0]],
    readLeFeatures: [0, () => [success, 0, this.options.isLegacyOnly ? 0 : 0x10, 0, 0, 0, 0, 0, 0]],
    setRandomAddress: [6, (bytes) => this.setRandomAddress(bytes)],
    setAdvertisingParameters: [15, (bytes) => this.setLegacyParameters(bytes), 'legacy'],
    setAdvertisingData: [32, (bytes) => this.setData(bytes, 31), 'legacy'],
    setAdvertisingEnable: [1, ([on]) => this.advertise(!!on, this.randomAddress, 0), 'legacy'],
    setScanParameters: [7, (bytes) => this.setScanTimes(bytes.subarray(1)), 'legacy'],
    setScanEnable: [2, (bytes) => this.enableScan(bytes), 'legacy'],
    readMaxAdvertisingLength: [0, () => [success, ...u16(this.maxDataBytes)], 'extended'],
    setExtendedAdvertisingParameters: [25, (bytes) => this.createSet(bytes), 'extended'],
    setAdvertisingSetAddress: [7, (bytes) => this.setSetAddress(bytes), 'extended'],
    setExtendedAdvertisingData: [undefined, (bytes) => this.setSetData(bytes), 'extended'],
    setExtendedAdvertisingEnable: [6, (bytes) => this.enableSet(bytes), 'extended'],
    setExtendedScanParameters: [8, (bytes) => this.setScanTimes(bytes.subarray(4)), 'extended'],
    setExtendedScanEnable: [6, (bytes) => this.enableScan(bytes), 'extended'],
  };

  constructor(
    private readonly link: LinkLayer,
    private readonly options: FirmwareOptions,
    private readonly sendLeEvent: (parameters: Uint8Array) => void,
  ) {
    link.setScan(undefined);
    link.setAdvertising(undefined);
  }

  run(name: Exclude<CommandName, 'reset'>, parameters: Buffer): Reply {
    const [bytes = parameters.length, run, family] = this.handlers[name];
    if (family === 'extended' && this.options.isLegacyOnly) return [unknownCommand];
    if (family && family !== (this.family ??= family)) return [disallowed];
    return bytes === parameters.length ? run(parameters) : [invalidParameters];
  }

  private get version(): number {
    return this.options.version ?? VERSION_5;
  }

  private get maxDataBytes(): number {
    return this.options.maxDataBytes ?? 251;
  }

  private setMask(name: 'events' | 'leEvents', bytes: Buffer): Reply {
    this.masks[name] = bytes.readBigUInt64LE();
    return [success];
  }

  private setRandomAddress(address: Buffer): Reply {
    if (this.link.isScanning || this.link.isAdvertising) return [disallowed];
    this.randomAddress = address;
    return [success];
  }

  private setLegacyParameters(bytes: Buffer): Reply {
    const [intervalMs, pdu] = [SLOT_MS * bytes.readUInt16LE(0), bytes.readUInt8(4)];
    const isSlow = this.options.isSlowUnlessConnectable ?? this.version < VERSION_5;
    if (this.link.isAdvertising) return [disallowed];
    if (intervalMs < (isSlow && pdu !== PDU.connectable ? 100 : 20)) return [invalidParameters];
    this.advertising = { intervalMs, pdu, addressType: bytes.readUInt8(5) };
    return [success];
  }

  private createSet(bytes: Buffer): Reply {
    const intervalMs = SLOT_MS * bytes.readUIntLE(3, 3);
    if (this.link.isAdvertising) return [disallowed, 0];
    if (intervalMs < 20) return [invalidParameters, 0];
    this.advertising = { intervalMs, pdu: PDU.extended, addressType: bytes.readUInt8(10) };
    this.hasSet = true;
    return [success, Math.min(MAX_POWER_DBM, bytes.readInt8(19))];
  }

  private setSetAddress(bytes: Buffer): Reply {
    if (!this.hasSet) return [UNKNOWN_SET];
    this.setAddress = bytes.subarray(1);
    return [success];
  }

  private setSetData(bytes: Buffer): Reply {
    return this.hasSet ? this.setData(bytes.subarray(3), this.maxDataBytes) : [UNKNOWN_SET];
  }

  /** The bytes start with their length. */
  private setData(bytes: Buffer, limitBytes: number): Reply {
    const [length = Infinity] = bytes;
    if (length > Math.min(limitBytes, bytes.length - 1)) return [invalidParameters];
    this.data = bytes.subarray(1, 1 + length);
    return [success];
  }

  private enableSet(bytes: Buffer): Reply {
    if (!this.hasSet) return [UNKNOWN_SET];
    return this.advertise(!!bytes[0], this.setAddress, bytes.readUInt8(5));
  }

  private advertise(isOn: boolean, randomAddress: Uint8Array | undefined, events: number): Reply {
    const { intervalMs, pdu, addressType } = this.advertising;
    // Like Nordic's chips, it has no public address.
    const address = addressType === 0 ? new Uint8Array(6) : randomAddress;
    if (!isOn) {
      this.link.setAdvertising(undefined);
      return [success];
    }
    if (!address) return [invalidParameters];
    const packet = (): AirPacket => ({ pdu, addressType, address, data: this.data });
    const ended = (): void => {
      if (!this.options.forgetsToEnd)
        this.tell(SUBEVENTS.setTerminated, [LIMIT_REACHED, 0, 0, 0, events]);
    };
    this.link.setAdvertising({ intervalMs, events, packet, ended });
    return [success];
  }

  private setScanTimes(bytes: Buffer): Reply {
    if (this.link.isScanning && !this.options.isLax) return [disallowed];
    const [intervalMs, windowMs] = [
      SLOT_MS * bytes.readUInt16LE(),
      SLOT_MS * bytes.readUInt16LE(2),
    ];
    if (windowMs < 2.5 || windowMs > intervalMs) return [invalidParameters];
    this.scan = { intervalMs, windowMs };
    return [success];
  }

  private enableScan([isOn, filters]: Buffer): Reply {
    const heard = (packet: AirPacket, rssiDbm = UNKNOWN): void =>
      this.family === 'legacy'
        ? this.report(packet, rssiDbm)
        : this.reportExtended(packet, rssiDbm);
    const scan = { ...this.scan, filtersDuplicates: !!filters, heard };
    this.link.setScan(isOn ? scan : undefined);
    return [success];
  }

  private report({ pdu, addressType, address, data }: AirPacket, rssiDbm: number): void {
    if (pdu === PDU.extended) return;
    this.tell(SUBEVENTS.report, [1, pdu, addressType, ...address, data.length, ...data, rssiDbm]);
  }

  private reportExtended({ pdu, addressType, address, data }: AirPacket, rssiDbm: number): void {
    const { reportBytes = 229, maxScanBytes = Infinity } = this.options;
    const kept = data.subarray(0, maxScanBytes);
    const legacyType = pdu === PDU.connectable ? 0x13 : 0x10;
    const [type, secondPhy, set] = pdu === PDU.extended ? [0, 1, 0] : [legacyType, 0, 0xff];
    const lastState = kept.length < data.length ? 2 : 0;
    for (let at = 0; at === 0 || at < kept.length; at += reportBytes) {
      const piece = kept.subarray(at, at + reportBytes);
      const state = at + reportBytes < kept.length ? 1 : lastState;
      this.tell(SUBEVENTS.extendedReport, [
        ...[1, ...u16(type | (state << 5)), addressType, ...address],
        ...[1, secondPhy, set, UNKNOWN, rssiDbm, ...new Uint8Array(9), piece.length, ...piece],
      ]);
    }
  }

  private tell(subevent: number, parameters: number[]): void {
    const { events, leEvents } = this.masks;
    if ((events >> 61n) & (leEvents >> BigInt(subevent - 1)) & 1n)
      this.sendLeEvent(concat([Uint8Array.of(subevent), Uint8Array.from(parameters)]));
  }
}

function u16(value: number): number[] {
  return [value & 0xff, value >> 8];
}
