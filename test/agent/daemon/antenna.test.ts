import { describe, expect, it } from 'vitest';
import { checkConfig } from '../../../agent/daemon/config/load.js';
import { openAntenna } from '../../../agent/daemon/drivers/antenna.js';
import { KEY } from '../../support/processes.js';

const CONTROL = { type: 'wifi', interface: 'wlan0' };
const BEAM = { type: 'serial', path: '/dev/ttyUSB0' };
const BASE = { id: 1, key: KEY, position: { type: 'fixed', latitudeDeg: 0, longitudeDeg: 0 } };
const aimed = (antenna) => ({ radios: [CONTROL, { ...BEAM, antenna }] });

describe('the configuration of an antenna and a position', () => {
  it('needs no key on a radio that can steer', () =>
    expect(checkConfig({ ...BASE, ...aimed({}) }).radios[1].antenna).toEqual({}));

  it.each([
    [aimed({ rotctld: 'mast' }), /antenna\.rotctld.* a host and port/],
    [aimed({ neighbor: 1 }), /antenna\.neighbor.* is this node/],
    [aimed({ minAzimuthDeg: 270, maxAzimuthDeg: 90 }), /minAzimuthDeg.* write -90 for 270/],
    [aimed({ deadBandDeg: 3 }), /deadBandDeg.* a quarter of beamWidthDeg, which is 10/],
    [{ ...aimed({}), position: undefined }, /antenna.* without this node's position/],
    [{ radios: [{ ...BEAM, antenna: {} }] }, /antenna.* needs a radio without one/],
    [{ radios: [{ ...CONTROL, antenna: {} }, BEAM] }, /rotctld.* a wifi radio cannot steer/],
    [{ ...aimed({}), position: { ...BASE.position, latitudeDeg: 91 } }, /position\.latitudeDeg/],
    [{ ...aimed({}), position: { type: 'nmea' } }, /position\.path/],
  ])('refuses %j', (settings, message) => {
    const config = JSON.parse(JSON.stringify({ ...BASE, ...settings }));
    expect(() => checkConfig(config)).toThrow(message);
  });

  it("takes the radio's own rotator, if it has one", async () => {
    const rotator = { turnTo() {} };
    expect(await openAntenna({ neighbor: 2 }, { rotator })).toMatchObject({ neighbor: 2, rotator });
    await expect(openAntenna({}, { name: 'modem' })).rejects.toThrow(/modem cannot steer.*rotctld/);
  });
});
