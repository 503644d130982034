import type { RadioDriver } from '../../radios/device.js';
import { systemClock, systemRandom } from '../../radios/system.js';
import { eventLevel, eventText } from '../fleet/event-text.js';
import { startReporting } from '../fleet/reporter.js';
import type { BrokerLink, Reporter } from '../fleet/reporter.js';
import type { EventReport, Reporting, StateReport } from '../fleet/reports.js';
import type { RadioSetup } from '../protocol/link/port.js';
import { MeshNode } from '../protocol/mesh-node.js';
import { formatPrefix } from './config/addresses.js';
import { readBrokerAccess } from './config/broker.js';
import { isReadableByAll, keysOf } from './config/keys.js';
import { checkConfig } from './config/load.js';
import type { Config, ConfigInput, IpConfig, MqttConfig } from './config/schema.js';
import { ControlServer } from './control/server.js';
import { Session } from './control/session.js';
import { socketPathOf } from './control/socket-path.js';
import { openAntenna } from './drivers/antenna.js';
import { openPosition } from './drivers/position.js';
import type { PositionDriver } from './drivers/position.js';
import { openRadio } from './drivers/radios.js';
import { OperationError } from './errors.js';
import { EventLog } from './event-log.js';
import { addressesOf, DEFAULT_INTERFACE, DEFAULT_MTU_BYTES, IpBridge } from './ip/ip-bridge.js';
import { guardedLog, standardErrorLog } from './log.js';
import type { Log } from './log.js';
import { forwardPorts } from './ports/port-forwarding.js';
import { Resources } from './resources.js';
import { VERSION } from './version.js';
import { INSECURE_WARNING, ipWarnings, warningsFor } from './warnings.js';

const POSITION_WATCH_MS = 5000;

type DriverSetup = RadioSetup & { readonly radio: RadioDriver };

export interface AgentOptions {
  /** Standard error by default. */
  readonly log?: Log;
}

/** A mesh node on real devices, with everything that its configuration asks for. */
export interface Agent extends Reporting {
  /** Opens flows, sends and listens. */
  readonly node: MeshNode;
  /** Hands over the flows that pass through, and lets go of the devices. */
  stop(): Promise<void>;
}

/** Checks the configuration and starts an agent in this process. If that fails, nothing stays open. */
export async function startAgent(
  unchecked: ConfigInput,
  options: AgentOptions = {},
): Promise<Agent> {
  const config = checkConfig(unchecked);
  const resources = new Resources();
  try {
    const radios: DriverSetup[] = [];
    for (const settings of config.radios) {
      const { role, reservableKbps, encrypt = !config.insecure } = settings;
      const radio = resources.keep(await openRadio(settings));
      const antenna =
        settings.antenna && resources.keep(await openAntenna(settings.antenna, radio));
      radios.push({ radio, role, encrypt, reservableKbps, antenna });
    }
    const position = config.position && resources.keep(await openPosition(config.position));
    const log = options.log ?? standardErrorLog;
    const agent = new RunningAgent(config, radios, position, resources, log);
    await agent.openServices();
    return agent;
  } catch (error) {
    await resources.close();
    throw error;
  }
}

class RunningAgent implements Agent {
  readonly node: MeshNode;
  private readonly log: Log;
  private readonly events: EventLog;
  private readonly startedAtMs = systemClock.nowMs();
  private bridge?: IpBridge;
  private ipProblem?: string;
  private reporter?: Reporter;
  private stopping?: Promise<void>;

  constructor(
    private readonly config: Config,
    private readonly radios: readonly DriverSetup[],
    private readonly position: PositionDriver | undefined,
    private readonly resources: Resources,
    write: Log,
  ) {
    const { id, profile, cluster, tuning, holdMs, logLevel = 'info' } = config;
    const hal = { clock: systemClock, random: systemRandom, radios, position };
    this.node = new MeshNode({ id, profile, cluster, tuning, holdMs, ...keysOf(config), ...hal });
    resources.keep({ close: () => this.node.stop() });
    this.log = guardedLog(write, logLevel, this.node.clock);
    this.events = new EventLog(id);
    this.node.onEvent((event) => {
      this.events.add(event);
      this.log(eventLevel(event), eventText(event));
    });
    if (position) this.watchPosition(position);
  }

  async openServices(): Promise<void> {
    const { id, name, network = 'default', ip, mqtt, requests, insecure, keyFile } = this.config;
    await this.openSocket();
    if (ip) await this.openIp(ip);
    await forwardPorts(this.node, this.config, this.resources);
    const settings = {
      network,
      requests,
      relay: this.config.relay,
      broker: mqtt && this.brokerLink(mqtt),
    };
    this.reporter = this.resources.keep(await startReporting(this.node, this, settings));
    const radios = this.node.status().radios.map((radio) => radio.name);
    this.log(
      'info',
      `Forehop ${VERSION}: node ${id}${name ? ` (${name})` : ''} is running on ${radios.join(', ')}`,
    );
    for (const path of [keyFile, mqtt?.keyFile, mqtt?.passwordFile]) {
      const secret = path === mqtt?.passwordFile ? 'password' : 'key';
      if (path && isReadableByAll(path))
        this.log('warn', `other users can read the ${secret}; run "chmod 600 ${path}"`);
    }
    if (insecure) this.log('warn', INSECURE_WARNING);
  }

  status(): StateReport {
    const { name, network = 'default', profile = 'auto' } = this.config;
    const { bridge, reporter, positionSource } = this;
    const status = this.node.status();
    return {
      format: 1,
      name,
      network,
      version: VERSION,
      profile,
      time: new Date().toISOString(),
      uptimeMs: Math.round(systemClock.nowMs() - this.startedAtMs),
      ...status,
      positionSource,
      warnings: [
        ...warningsFor(status, this.config),
        ...(positionSource?.problem ? [`position: ${positionSource.problem}`] : []),
        ...ipWarnings(this.ipProblem, bridge?.withheld),
        ...(reporter?.problem ? [`MQTT broker: ${reporter.problem}`] : []),
      ],
      routes: bridge?.gateways.routes.map(({ prefix, node }) => ({
        prefix: formatPrefix(prefix),
        node,
      })),
      mqtt: reporter?.mqtt,
      relay: reporter?.relay,
    };
  }

  onEvent(listener: (event: EventReport) => void): () => void {
    return this.events.on(listener);
  }

  stop(): Promise<void> {
    return (this.stopping ??= this.handOverAndClose());
  }

  private get positionSource(): StateReport['positionSource'] {
    const { position, config } = this;
    if (!position || !config.position) return undefined;
    return { type: config.position.type, problem: position.problem, details: position.details };
  }

  /** Seldom, so that a receiver that is starting, or passing under a bridge, makes no noise. */
  private watchPosition(position: PositionDriver, logged?: string): void {
    this.node.clock.after(POSITION_WATCH_MS, () => {
      const { problem } = position;
      if (problem !== logged)
        this.log(problem ? 'warn' : 'info', `position: ${problem ?? 'there is a fix'}`);
      this.watchPosition(position, problem);
    });
  }

  private async handOverAndClose(): Promise<void> {
    this.log('info', 'handing flows over before stopping');
    this.bridge?.gateways.withdraw();
    this.reporter?.leave();
    await new Promise<void>((resolve) => this.node.leave(resolve));
    await this.resources.close();
    this.log('info', 'stopped');
  }

  private async openSocket(): Promise<void> {
    try {
      const path = socketPathOf(this.config);
      this.resources.keep(
        await ControlServer.open(path, (socket) => new Session(socket, this.node, this)),
      );
    } catch (error) {
      // Nobody asked for the default socket, so the lack of it must not keep a node off the air.
      if (this.config.socket || !(error instanceof OperationError)) throw error;
      this.log('warn', error.message);
    }
  }

  private async openIp(ip: IpConfig): Promise<void> {
    const { TunDevice } = await import('../../radios/tun/tun-device.js');
    const device = await TunDevice.open({
      name: ip.interface ?? DEFAULT_INTERFACE,
      addresses: addressesOf(ip, this.config.id).map(formatPrefix),
      mtuBytes: ip.mtuBytes ?? DEFAULT_MTU_BYTES,
      fault: (problem) => {
        this.ipProblem = problem;
        this.log(problem ? 'error' : 'info', problem ?? 'the IP interface works again');
      },
    });
    const carriers = (): string[] =>
      this.radios.flatMap(({ radio }) => radio.carrierAddresses ?? []);
    this.bridge = new IpBridge(this.node, this.resources.keep(device), ip, carriers);
  }

  private brokerLink(mqtt: MqttConfig): BrokerLink {
    const broker = `MQTT broker ${new URL(mqtt.url).host}`;
    return {
      access: () => readBrokerAccess(mqtt),
      stateIntervalMs: mqtt.stateIntervalMs,
      tell: (problem) =>
        problem
          ? this.log('warn', `${broker}: ${problem} (routing goes on, and we keep trying)`)
          : this.log('info', `reporting to ${broker}`),
    };
  }
}
