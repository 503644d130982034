import { covers } from '../../../codecs/ip/prefix.js';
import type { Prefix } from '../../../codecs/ip/prefix.js';
import type { Clock } from '../../../hal/clock.js';
import type { EchoProbe, IpDevice } from '../../../hal/ip-device.js';
import { formatAddress, formatPrefix } from '../../../radios/ip-text.js';
import { Alarm } from '../../protocol/support/alarm.js';

/** A DHCP client may replace a route by removing it first. Clients that moved for that would lose their sessions. */
const ROUTE_GRACE_MS = 1000;
/** The uplink may be metered, so a probe is sent seldom, and is repeated only while its answer is missing. */
const PROBE = { everyMs: 2000, repeatMs: 500, silenceMs: 4000 };
/** An uplink that has failed must answer this many probes, with no silence between them. */
const ANSWERS_TO_RETURN = 3;
/** A route that is shorter than this is a default route, or one of the halves that a VPN uses for that. */
const LEAST_SPECIFIC_BITS = 4;

export interface PrefixSettings {
  readonly prefix: Prefix;
  readonly probe?: Uint8Array;
  /** It needs no route. */
  readonly always?: boolean;
}

/** A network behind this node, and whether the host can really reach it. */
export class OwnPrefix {
  readonly prefix: Prefix;
  private hasRoute = false;
  private hasHadSpecificRoute = false;
  /** Of the probe, since its last silence. The first answer after starting is enough. */
  private answers = ANSWERS_TO_RETURN - 1;
  private isSilent = false;
  private readonly probe?: EchoProbe;
  private readonly alarms: Record<'grace' | 'probe' | 'silence', Alarm>;

  constructor(
    clock: Clock,
    private readonly host: Pick<IpDevice, 'outsideRoutes' | 'openProbe'>,
    readonly settings: PrefixSettings,
    private readonly changed: () => void,
  ) {
    this.prefix = settings.prefix;
    this.alarms = {
      grace: new Alarm(clock, () => this.change(() => (this.hasRoute = false))),
      probe: new Alarm(clock, () => this.sendProbe()),
      silence: new Alarm(clock, () =>
        this.change(() => ([this.answers, this.isSilent] = [0, true])),
      ),
    };
    this.hasRoute = this.findRoute();
    this.probe = settings.probe && host.openProbe(settings.probe, () => this.answered());
    if (!this.probe) return;
    this.alarms.probe.set(0);
    this.alarms.silence.set(PROBE.silenceMs);
  }

  get isReachable(): boolean {
    return this.hasRoute && (!this.probe || this.answers >= ANSWERS_TO_RETURN);
  }

  /** The routes that the host still has for it, which lead nowhere and would win over one into the mesh. */
  get falseRoutes(): Prefix[] {
    if (!this.problem) return [];
    return this.host.outsideRoutes
      .map(({ prefix }) => prefix)
      .filter((to) => covers(this.prefix, to) && (to.bits === this.prefix.bits || !isSpecific(to)));
  }

  /** Why it is not announced, unless its first probe is still on its way. */
  get problem(): string | undefined {
    const { prefix, probe } = this.settings;
    const what = `${formatPrefix(prefix)} is not announced, because`;
    if (!this.hasRoute)
      return `${what} this host has no working route to it outside the mesh; add one, or set always: true`;
    if (!probe || !this.isSilent) return undefined;
    const cause = this.probe?.problem
      ? `has ${this.probe.problem}`
      : 'does not answer; check the uplink';
    return `${what} its probe ${formatAddress(probe)} ${cause}`;
  }

  /** The host's routes may have changed. */
  review(): void {
    const hasRoute = this.findRoute();
    if (hasRoute) this.alarms.grace.clear();
    if (hasRoute && !this.hasRoute) this.change(() => (this.hasRoute = true));
    else if (!hasRoute && this.hasRoute) this.alarms.grace.within(ROUTE_GRACE_MS);
  }

  close(): void {
    for (const alarm of Object.values(this.alarms)) alarm.clear();
    this.probe?.close();
  }

  /**
   * A route to a part of the prefix will do, since it may sum up several networks. A default route
   * will do only for one that has never had a better route, or an unplugged LAN would seem to be there.
   */
  private findRoute(): boolean {
    const { prefix, always } = this.settings;
    const routes = this.host.outsideRoutes.filter(({ prefix: to, isLocal }) => {
      const isPart = !isLocal && covers(prefix, to) && isSpecific(prefix) === isSpecific(to);
      return isPart || covers(to, prefix);
    });
    this.hasHadSpecificRoute ||= routes.some((route) => isSpecific(route.prefix));
    const counts = (to: Prefix): boolean => isSpecific(to) || !this.hasHadSpecificRoute;
    return !!always || routes.some((route) => !route.isDead && counts(route.prefix));
  }

  private sendProbe(): void {
    this.alarms.probe.set(this.answers === 0 ? PROBE.everyMs : PROBE.repeatMs);
    this.probe?.send();
  }

  private answered(): void {
    const isBack = ++this.answers === ANSWERS_TO_RETURN;
    this.alarms.silence.set(PROBE.silenceMs);
    this.alarms.probe.set(this.answers >= ANSWERS_TO_RETURN ? PROBE.everyMs : PROBE.repeatMs);
    if (isBack) this.change(() => (this.isSilent = false));
  }

  private change(apply: () => unknown): void {
    apply();
    this.changed();
  }
}

function isSpecific({ bits }: Prefix): boolean {
  return bits >= LEAST_SPECIFIC_BITS;
}
