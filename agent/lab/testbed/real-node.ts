import { stringify } from 'yaml';
import { SeededRandom } from '../../../sim-hal/seeded-random.js';
import { loadConfig } from '../../daemon/config/load.js';
import type { Resources } from '../../daemon/support/resources.js';
import { KITS } from '../devices/kits.js';
import type { Powered } from '../simulation/equipment.js';
import type { Run } from '../run/run.js';
import { AgentLink } from './agent-link.js';
import type { Exposed, Site } from './exposed.js';
import type { DevicePlan, NodePlan } from './plan.js';
import { exposeGnss, exposeRadio, exposeRotator } from './serial-device.js';
import { UdpBridge } from './udp-bridge.js';

const HEADING = '# Written by "forehop testbed", which removes it at the end unless it is changed.';

type Device = DevicePlan & { readonly exposed: Exposed };

/** What a user needs to start a real node. */
export interface Invitation {
  readonly id: number;
  readonly config: string;
  readonly isBoard: boolean;
  /** Where each device is on this machine, by its name. */
  readonly devices: Readonly<Record<string, string>>;
}

/** The simulated half of a real node: its devices, and the applications on its agent. */
export class RealNode {
  readonly id: number;
  readonly plan: NodePlan;
  /** None for a board whose socket is out of reach. */
  readonly agent?: AgentLink;
  private readonly socket: string;
  private powered: Powered[] = [];
  private starts = 0;

  static async open(run: Run, site: Site, resources: Resources): Promise<RealNode> {
    const devices: Device[] = [];
    for (const device of site.plan.devices)
      devices.push({ ...device, exposed: resources.keep(await expose(device, site)) });
    return resources.keep(new RealNode(run, site, devices));
  }

  private constructor(
    private readonly run: Run,
    private readonly site: Site,
    private readonly devices: readonly Device[],
  ) {
    const { plan, folder } = site;
    [this.id, this.plan] = [plan.node.id, plan];
    const name = `node${this.id}.sock`;
    // On a board, a bare name puts it beside the configuration, wherever that is copied to.
    this.socket = plan.isBoard ? name : (plan.socket ?? folder.socket(name));
    const reachable = plan.isBoard ? plan.socket : this.socket;
    if (reachable)
      this.agent = new AgentLink(this.id, reachable, {
        datagram: (datagram) => run.meter.receive(datagram),
        event: (event) => run.watch?.hear(event),
        gone: () => site.warn(`the agent of node ${this.id} has stopped; start it again`),
      });
    this.powerUp();
  }

  get isPowered(): boolean {
    return this.powered.length > 0;
  }

  /** What still keeps it from being ready, if anything. */
  get lack(): string | undefined {
    const { agent, devices } = this;
    if (agent && !agent.sender) return agent.problem;
    const faulty = agent?.status?.radios.find(({ up }) => !up);
    if (faulty) return `its radio ${faulty.name}: ${faulty.problem}`;
    if (agent) return undefined;
    const unused = devices.find(({ kind, exposed }) => kind === 'radio' && !exposed.isSpokenTo);
    return unused && `nothing has come from it on ${unused.exposed.where}`;
  }

  /** Writes its configuration. */
  invite(): Invitation {
    const { id, plan, devices } = this;
    const config = this.site.folder.write(`node${id}.yaml`, `${HEADING}\n${this.configuration()}`);
    // The agent would refuse it for the same reasons, such as a socket's path that is too long.
    loadConfig(config);
    const places = devices.map(({ port, exposed }) => [port.device, exposed.where]);
    return { id, config, isBoard: plan.isBoard, devices: Object.fromEntries(places) };
  }

  powerUp(): void {
    const { id, movement } = this.plan.node;
    const { clock } = this.run.sim;
    const random = new SeededRandom(this.run.seed).fork(`real node ${id} ${this.starts++}`);
    this.powerDown();
    this.powered = this.devices.map((device) => {
      const pointing = device.kind === 'radio' ? device.fitted.pointing : undefined;
      const own = random.fork(device.port.device);
      return device.exposed.powerUp({ id, movement, pointing, clock, random: own });
    });
  }

  /** Its agent runs on, with devices that have fallen silent. */
  powerDown(): void {
    for (const device of this.powered.splice(0)) device.switchOff();
  }

  close(): void {
    this.agent?.close();
    this.powerDown();
  }

  private configuration(): string {
    const { id, profile, cluster, tuning } = this.plan.node;
    const settingsOf = (isIt: (device: Device) => boolean): object | undefined =>
      this.devices.find(isIt)?.exposed.settings;
    const radios = this.devices.flatMap((device) => {
      if (device.kind !== 'radio') return [];
      const [name, { role, fallback, minPriority, encrypt, reservableKbps }] = [
        device.port.device,
        device.fitted,
      ];
      const antenna = settingsOf((other) => other.kind === 'rotator' && other.radio === name);
      return {
        ...device.exposed.settings,
        name,
        role,
        fallback,
        minPriority,
        encrypt,
        reservableKbps,
        antenna,
      };
    });
    const position = settingsOf(({ kind }) => kind === 'gnss');
    const key = Buffer.from(this.run.sim.key).toString('hex');
    return stringify({ id, key, profile, cluster, tuning, radios, position, socket: this.socket });
  }
}

function expose(plan: DevicePlan, site: Site): Promise<Exposed> {
  if (plan.kind === 'gnss') return exposeGnss(plan.port, site);
  if (plan.kind === 'rotator') return exposeRotator(plan.antenna, plan.port, site);
  const { medium, port } = plan;
  const { device } = medium.radio;
  if (device) return exposeRadio(KITS[device], medium, port, site);
  return UdpBridge.open(medium.channel, ('port' in port && port.port) || 0, site.plan);
}
