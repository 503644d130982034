// The library. firmware-docs/reference/api.md shows how it is used.

// An agent in this process.
export { startAgent } from './daemon/agent.js';
export type { Agent, AgentOptions, ConfigSource } from './daemon/agent.js';
export { ConfigError, loadConfig } from './daemon/config/load.js';
export type { ConfigMistake } from './daemon/config/load.js';
export { generateKey } from './daemon/config/keys.js';
export type { Config, ConfigInput, RadioConfig } from './daemon/config/schema.js';
export type { Log, LogLevel } from './daemon/support/log.js';

// An agent in another process.
export { connect } from './daemon/control/client.js';
export type { Client, NodeQuery, RemoteFlow } from './daemon/control/client.js';
export type { NodeEntry } from './daemon/names/node-table.js';

// What both deal in.
export type { EventReport, StateReport } from './fleet/reports.js';
export type { FlowEvent, MeshEvent } from './protocol/support/events.js';
export type { Datagram } from './protocol/dataplane/datagram.js';
export type { Treatment } from './protocol/dataplane/treatment.js';
export type { MeshNode } from './protocol/mesh-node.js';
export type { FlowStatus, NeighborStatus, NodeStatus, RadioStatus } from './protocol/status.js';
export type { FlowHandle, FlowState } from './protocol/traffic/session.js';
export type { FlowRequest } from './protocol/traffic/flow-request.js';
export type { PingReply } from './protocol/traffic/pinger.js';
export type { SpeedResult } from './protocol/traffic/speed-test.js';
export type { SpeedRequest } from './protocol/traffic/speed-tester.js';

// For those who write a driver. firmware-docs/reference/radios/own-driver.md shows how.
export type { BytePort, BytePortListener } from '../hal/byte-port.js';
export type { Clock, Timer } from '../hal/clock.js';
export type {
  FrameMark,
  FramePriority,
  RadioAddress,
  RadioDetails,
  RadioListener,
  RadioTraits,
} from '../hal/radio.js';
export type { RadioDriver, Wiring } from '../radios/device.js';
export { PacedQueue } from '../radios/serial/paced-queue.js';
export { SupervisedPort } from '../radios/serial/supervised-port.js';
export type { Device } from '../radios/serial/supervised-port.js';
export type { DriverFactory } from './daemon/drivers/module.js';
