// Every source of position that a configuration can name.
import { Object as Section, Optional, Union } from 'typebox';
import type { Static } from 'typebox';
import { GpsdPosition } from '../../../radios/gnss/gpsd-position.js';
import { NmeaPosition } from '../../../radios/gnss/nmea-position.js';
import { fixedPosition } from '../../../radios/gnss/position-driver.js';
import type { PositionDriver } from '../../../radios/gnss/position-driver.js';
import { ReopeningPort } from '../../../radios/serial/reopening-port.js';
import { connectTcp } from '../../../radios/serial/tcp.js';
import { systemClock } from '../../../radios/system.js';
import { checked, parseEndpoint } from '../config/addresses.js';
import { OneOf, Text, Within } from '../config/values.js';
import { bytePortAt } from './byte-ports.js';
import { Baud, PortPath } from './common.js';

export type { PositionDriver };

export const DEFAULT_NMEA_BAUD = 9600;
const GPSD_ADDRESS = '127.0.0.1:2947';

const GpsdAddress = Text(
  `a host and port such as ${GPSD_ADDRESS}`,
  (text) => !!parseEndpoint(text),
);

export const Position = Union([
  Section({ type: OneOf('nmea'), path: PortPath, baud: Optional(Baud) }),
  Section({ type: OneOf('gpsd'), address: Optional(GpsdAddress) }),
  Section({ type: OneOf('fixed'), latitudeDeg: Within(-90, 90), longitudeDeg: Within(-180, 180) }),
]);
export type PositionConfig = Static<typeof Position>;

/** A receiver that is missing is no error: it is waited for, and `problem` says so meanwhile. */
export async function openPosition(config: PositionConfig): Promise<PositionDriver> {
  if (config.type === 'fixed') return fixedPosition(config);
  if (config.type === 'nmea') {
    const port = await bytePortAt(config.path, config.baud ?? DEFAULT_NMEA_BAUD);
    return new NmeaPosition({ port, clock: systemClock });
  }
  const { address = GPSD_ADDRESS } = config;
  const endpoint = checked(parseEndpoint(address));
  const port = new ReopeningPort(address, Infinity, (signal) =>
    connectTcp(endpoint, 'gpsd', signal),
  );
  return new GpsdPosition({ port, clock: systemClock });
}
