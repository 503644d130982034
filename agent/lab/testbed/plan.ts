// Decides how each device of each real node is offered, and refuses what cannot work.
import { InputError, sanitize } from '../../daemon/errors.js';
import type { FlowPlan } from '../run/flow-plan.js';
import type { Medium, World } from '../run/world.js';
import { noSuchNode } from '../scenario/consistency.js';
import type { PortSpec, RealNodeSpec } from '../scenario/testbed-schema.js';

const LOOPBACK = '127.0.0.1';
const GNSS = 'gnss';
/** The agent's `udp` driver takes no smaller limit. */
const LEAST_UDP_MTU_BYTES = 64;
/** Leaves room in a radio's name for what tells two of them apart. */
const NAME_CHARACTERS = 48;

export interface DevicePlan {
  readonly port: PortSpec;
  /** A GNSS receiver has none. */
  readonly medium?: Medium;
}

export interface NodePlan {
  readonly node: World['nodes'][number];
  /** Where its TCP and UDP ports listen. */
  readonly host: string;
  /** Its agent runs on another machine. */
  readonly isBoard: boolean;
  /** Its agent's socket, where the scenario names one. */
  readonly socket?: string;
  readonly devices: readonly DevicePlan[];
}

export function planNode(spec: RealNodeSpec, world: World, flows: readonly FlowPlan[]): NodePlan {
  const { id, expose = 'pty', host = LOOPBACK, ports = [], socket } = spec;
  const node = world.nodes[id - 1];
  if (!node) throw new InputError(noSuchNode(id, world.nodes.length));
  const media = nameDevices(node, world.media);
  const devices = [...media].map(([device, medium]): DevicePlan => {
    const usual = { type: needsUdp(medium) ? 'udp' : expose, device } as const;
    return { medium, port: ports.findLast((port) => port.device === device) ?? usual };
  });
  const isBoard = spec.board ?? (!isLoopback(host) || ports.some(({ type }) => type === 'serial'));
  const plan = { node, host, isBoard, socket, devices };
  const stranger = ports.find(({ device }) => !media.has(device));
  const [problem] = [
    stranger && `has no device "${stranger.device}"; it has ${[...media.keys()].join(', ')}`,
    ...devices.map((device) => deviceProblem(device, plan)),
    trafficProblem(plan, flows),
  ].filter(Boolean);
  if (problem) throw new InputError(sanitize(`node ${id} ${problem}`));
  return plan;
}

/** Such as `bluetooth`, `serial-2` for the link to node 2, and `gnss`. They serve in file names. */
function nameDevices(
  { id, gnss = true }: NodePlan['node'],
  media: readonly Medium[],
): Map<string, Medium | undefined> {
  const named = new Map<string, Medium | undefined>();
  for (const medium of media.filter(({ members }) => members.has(id))) {
    const { channel, radio, members } = medium;
    const kind = channel.model.name.replace(/[^\w.-]/g, '_').slice(0, NAME_CHARACTERS);
    const plain = radio.pairs ? `${kind}-${[...members].find((other) => other !== id)}` : kind;
    let name = plain;
    for (let count = 2; named.has(name) || name === GNSS; count++) name = `${plain}.${count}`;
    named.set(name, medium);
  }
  return gnss ? named.set(GNSS, undefined) : named;
}

function needsUdp(medium: Medium | undefined): boolean {
  return !!medium && !medium.radio.device;
}

function isLoopback(host: string): boolean {
  return host.startsWith('127.') || host === '::1';
}

function deviceProblem({ port, medium }: DevicePlan, plan: NodePlan): string | undefined {
  const { type, device } = port;
  if (needsUdp(medium) && type !== 'udp')
    return `cannot have ${device} on a ${type} port, as a preset has no bytes to put there; use udp, or give that radio a device`;
  if (!needsUdp(medium) && type === 'udp')
    return `cannot have ${device} on a udp port, as it is a serial device; use pty, tcp or serial`;
  if (medium && type === 'udp' && medium.channel.model.mtuBytes < LEAST_UDP_MTU_BYTES)
    return `cannot have ${device} on a udp port, as its mtuBytes is below ${LEAST_UDP_MTU_BYTES}; give that radio a device in place of its preset`;
  if (plan.isBoard && (type === 'pty' || (type !== 'serial' && isLoopback(plan.host))))
    return `is on a board, which cannot reach ${device} on a ${type} port inside this machine; give it a serial port, or a network port with a host that the board can reach, or set "board: false" if the agent runs here`;
  return undefined;
}

function trafficProblem(
  { node: { id }, isBoard, socket }: NodePlan,
  flows: readonly FlowPlan[],
): string | undefined {
  const flow = flows.find(({ from, to }) => from === id || to === id);
  if (!flow || !isBoard || socket) return undefined;
  return `is on a board, so traffic from ${flow.from} to ${flow.to} needs its agent's socket; forward that with "ssh -L" and name it in "socket", or let traffic only pass through this node`;
}
