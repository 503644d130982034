import { errorText } from '../../radios/device.js';
import type { RadioDriver } from '../../radios/device.js';
import { formatPrefix } from '../../radios/ip-text.js';
import { systemClock, systemRandom } from '../../radios/system.js';
import { eventLevel, eventText } from '../fleet/event-text.js';
import type { EventReport, Reporting, StateReport } from '../fleet/reports.js';
import type { RadioSetup } from '../protocol/link/radio-interface.js';
import { MeshNode } from '../protocol/mesh-node.js';
import { liveChanges } from './config/changes.js';
import { isReadableByAll, keysOf, withKeyRead } from './config/keys.js';
import { checkConfig } from './config/load.js';
import type { Config, ConfigInput, IpConfig } from './config/schema.js';
import { ControlServer } from './control/server.js';
import { Session } from './control/session.js';
import { socketPathOf } from './control/socket-path.js';
import { openAntenna } from './drivers/antenna.js';
import { openRadio } from './drivers/radios.js';
import { OperationError, sanitize } from './support/errors.js';
import { EventLog } from './event-log.js';
import type { IpService } from './ip/ip-service.js';
import { routableAddressesOf } from './ip/own-addresses.js';
import { Locator } from './locator.js';
import { Directory } from './names/directory.js';
import { guardedLog, standardErrorLog } from './support/log.js';
import type { Log } from './support/log.js';
import { PortForwarding } from './ports/port-forwarding.js';
import { Reports } from './reports.js';
import { applyTogether, Resources } from './support/resources.js';
import type { Change } from './support/resources.js';
import { VERSION } from './version.js';
import { INSECURE_WARNING, warningsFor } from './warnings.js';

const MAX_WAITING_RELOADS = 8;
const NOT_RELOADED = 'not reloaded, so the last configuration still holds';

type DriverSetup = RadioSetup & { readonly radio: RadioDriver };

/** A function is called again at each reload. */
export type ConfigSource = ConfigInput | (() => ConfigInput);

export interface AgentOptions {
  /** Standard error by default. */
  readonly log?: Log;
}

/** A mesh node on real devices, with everything that its configuration asks for. */
export interface Agent extends Reporting {
  /** Opens flows, sends and listens. */
  readonly node: MeshNode;
  /**
   * Takes a new configuration, by default from the same source, and gives the keys that changed.
   * Flows go on. If it is wrong, or any of it needs a restart, this fails and nothing changes.
   */
  reload(source?: ConfigSource): Promise<string[]>;
  /** Hands over the flows that pass through, and lets go of the devices. */
  stop(): Promise<void>;
}

/** Checks the configuration and starts an agent in this process. If that fails, nothing stays open. */
export async function startAgent(source: ConfigSource, options: AgentOptions = {}): Promise<Agent> {
  const config = read(source);
  const resources = new Resources();
  try {
    const radios: DriverSetup[] = [];
    for (const settings of config.radios) {
      const { role, fallback, minPriority, reservableKbps, encrypt = !config.insecure } = settings;
      const radio = resources.keep(await openRadio(settings, config.insecure));
      const antenna =
        settings.antenna && resources.keep(await openAntenna(settings.antenna, radio));
      radios.push({ radio, role, fallback, minPriority, encrypt, reservableKbps, antenna });
    }
    const [refusal, ...others] = radios.map(({ radio }) => radio.refusal);
    if (refusal && others.every(Boolean)) throw refusal;
    const log = options.log ?? standardErrorLog;
    const agent = new RunningAgent(source, config, radios, resources, log);
    await agent.openServices();
    return agent;
  } catch (error) {
    await resources.close();
    throw error;
  }
}

function read(source: ConfigSource): Config {
  return withKeyRead(checkConfig(typeof source === 'function' ? source() : source));
}

class RunningAgent implements Agent {
  readonly node: MeshNode;
  private readonly log: Log;
  private readonly events: EventLog;
  private readonly directory: Directory;
  private readonly locator: Locator;
  private readonly ports: PortForwarding;
  private readonly reports: Reports;
  private readonly startedAtMs = systemClock.nowMs();
  private ip?: IpService;
  private reloadProblem?: string;
  /** Starting, each reload and stopping take turns. */
  private turn: Promise<unknown> = Promise.resolve();
  private waitingTurns = 0;
  private stopping?: Promise<void>;

  constructor(
    private source: ConfigSource,
    private config: Config,
    private readonly radios: readonly DriverSetup[],
    private readonly resources: Resources,
    write: Log,
  ) {
    const { id, profile, cluster, tuning, holdMs } = config;
    const position = { fix: () => this.locator.fix() };
    const hal = { clock: systemClock, random: systemRandom, radios, position };
    this.node = new MeshNode({ id, profile, cluster, tuning, holdMs, ...keysOf(config), ...hal });
    resources.keep({ close: () => this.node.stop() });
    this.log = guardedLog(write, () => this.config.logLevel ?? 'info', this.node.clock);
    this.events = new EventLog(id);
    this.node.onEvent((event) => {
      this.events.add(event);
      this.log(eventLevel(event), eventText({ ...event, node: id }));
    });
    this.node.lookForTwins();
    this.directory = new Directory(this.node);
    this.locator = resources.keep(new Locator(this.node.clock, this.log));
    this.ports = resources.keep(new PortForwarding(this.node));
    this.reports = resources.keep(new Reports(this.node, this, this.log));
  }

  openServices(): Promise<void> {
    return this.inTurn(async () => {
      const { id, name, ip, insecure } = this.config;
      await this.openSocket();
      if (ip) await this.openIp(ip);
      await applyTogether(this.preparers(this.config, () => true));
      const radios = this.node.status().radios.map((radio) => radio.name);
      this.log(
        'info',
        `Forehop ${VERSION}: node ${id}${name ? ` (${name})` : ''} is running on ${radios.join(', ')}`,
      );
      this.warnOfOpenSecrets();
      if (insecure) this.log('warn', INSECURE_WARNING);
    });
  }

  async reload(source = this.source): Promise<string[]> {
    if (this.stopping) throw new OperationError('not reloaded: the agent is stopping');
    if (this.waitingTurns >= MAX_WAITING_RELOADS)
      throw new OperationError(`not reloaded: ${MAX_WAITING_RELOADS} reloads are waiting already`);
    return this.inTurn(() =>
      this.reconfigure(source).catch((error: unknown) => this.refuse(error)),
    );
  }

  status(): StateReport {
    const { name, network = 'default', profile = 'auto' } = this.config;
    const [{ reporter }, positionSource] = [this.reports, this.locator.status];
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
        ...(this.reloadProblem ? [this.reloadProblem] : []),
        ...warningsFor(status, this.config),
        ...(positionSource?.problem ? [`position: ${positionSource.problem}`] : []),
        ...this.ports.problems,
        ...(this.ip?.warnings ?? []),
        ...this.directory.warnings,
        ...(reporter?.problem ? [`MQTT broker: ${reporter.problem}`] : []),
      ],
      routes: this.ip?.bridge.gateways.routes.map(({ prefix, node }) => ({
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
    return (this.stopping ??= this.inTurn(() => this.handOverAndClose()));
  }

  private inTurn<T>(job: () => Promise<T>): Promise<T> {
    this.waitingTurns++;
    const done = this.turn.then(job);
    this.turn = done.catch(() => undefined).then(() => this.waitingTurns--);
    return done;
  }

  private preparers(config: Config, isNew: (key: string) => boolean): (() => Promise<Change>)[] {
    const { name, ip } = config;
    const addresses = ip ? routableAddressesOf(ip).map(({ address }) => address) : [];
    const service = this.ip;
    return [
      () => Promise.resolve({ apply: () => this.directory.configure({ name, addresses }) }),
      ...(ip && service ? [() => service.prepare(ip)] : []),
      () => this.ports.prepare(config),
      ...(isNew('position') ? [() => this.locator.prepare(config.position)] : []),
      ...(['mqtt', 'relay', 'requests'].some(isNew) ? [() => this.reports.prepare(config)] : []),
    ];
  }

  private async reconfigure(source: ConfigSource): Promise<string[]> {
    const config = read(source);
    const changed = liveChanges(this.config, config);
    const apply = (): void => {
      [this.source, this.config, this.reloadProblem] = [source, config, undefined];
      this.node.setKeys(keysOf(config));
    };
    const preparers = this.preparers(config, (key) => changed.includes(key));
    await applyTogether([() => Promise.resolve({ apply }), ...preparers]);
    this.log('info', `reloaded the configuration: ${changed.join(', ') || 'nothing'} changed`);
    this.warnOfOpenSecrets();
    return changed;
  }

  /** Whatever went wrong, a node that cannot be reached must go on as it was. */
  private refuse(error: unknown): never {
    const reasons = errorText(error).split('\n').map(sanitize);
    for (const reason of reasons) this.log('error', `${NOT_RELOADED}: ${reason}`);
    this.reloadProblem = `${NOT_RELOADED}: ${reasons[0]}`;
    throw new OperationError(`${NOT_RELOADED}: ${reasons.join('\n')}`, { cause: error });
  }

  private warnOfOpenSecrets(): void {
    const { keyFile, mqtt } = this.config;
    for (const path of [keyFile, mqtt?.keyFile, mqtt?.passwordFile]) {
      const secret = path === mqtt?.passwordFile ? 'password' : 'key';
      if (path && isReadableByAll(path))
        this.log('warn', `other users can read the ${secret}; run "chmod 600 ${path}"`);
    }
  }

  private async handOverAndClose(): Promise<void> {
    this.log('info', 'handing flows over before stopping');
    this.ip?.bridge.withdraw();
    this.reports.reporter?.leave();
    await new Promise<void>((resolve) => this.node.leave(resolve));
    await this.resources.close();
    this.log('info', 'stopped');
  }

  private async openSocket(): Promise<void> {
    try {
      const path = socketPathOf(this.config);
      this.resources.keep(
        await ControlServer.open(
          path,
          (socket) => new Session(socket, this.node, this, this.directory),
        ),
      );
    } catch (error) {
      // Nobody asked for the default socket, so the lack of it must not keep a node off the air.
      if (this.config.socket || !(error instanceof OperationError)) throw error;
      this.log('warn', error.message);
    }
  }

  private async openIp(ip: IpConfig): Promise<void> {
    const { IpService } = await import('./ip/ip-service.js');
    const [{ node, directory, log }, radios] = [this, this.radios.map(({ radio }) => radio)];
    const around = { node, directory, log, radios, radioConfigs: this.config.radios };
    this.ip = this.resources.keep(new IpService(around, ip));
  }
}
