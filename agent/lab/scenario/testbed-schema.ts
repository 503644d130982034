// The `testbed` section of a scenario. firmware-docs/reference/testbed.md describes each key.
import { isIP } from 'node:net';
import { Array as List, Object as Section, Optional, Union } from 'typebox';
import type { Static } from 'typebox';
import {
  FilePath,
  Name,
  NodeId,
  OneOf,
  Port,
  Switch,
  Text,
  Within,
} from '../../daemon/input/values.js';
import { LIMITS } from './limits.js';

export const HOST_EXPECTED = 'one IP address of this machine, such as 192.168.1.10';

/** It goes into a configuration, where "all addresses" would lead nowhere. */
export function isOneAddress(text: string): boolean {
  return isIP(text) !== 0 && !/^[0.:]+$/.test(text);
}

const DevicePort = Union([
  Section({ type: OneOf('pty'), device: Name }),
  Section({ type: OneOf('tcp'), device: Name, port: Optional(Port) }),
  Section({ type: OneOf('udp'), device: Name, port: Optional(Port) }),
  Section({ type: OneOf('serial'), device: Name, path: FilePath, boardPath: FilePath }),
]);

const RealNode = Section({
  id: NodeId,
  expose: Optional(OneOf('pty', 'tcp')),
  host: Optional(Text(HOST_EXPECTED, isOneAddress)),
  ports: Optional(List(DevicePort)),
  board: Optional(Switch),
  socket: Optional(FilePath),
});

export const Testbed = Section({
  nodes: Optional(List(RealNode, { maxItems: LIMITS.realNodes })),
  waitS: Optional(Within(0.001, LIMITS.durationS)),
});

export type TestbedSpec = Static<typeof Testbed>;
export type RealNodeSpec = Static<typeof RealNode>;
export type PortSpec = Static<typeof DevicePort>;
