import type { MeshNode } from '../../protocol/mesh-node.js';
import type { Publisher, RequestHandler } from '../publisher.js';
import type { Reporting, StateReport } from '../reports.js';
import type { RelaySettings } from './budget.js';
import { MeshReporter } from './mesh-reporter.js';

export interface RelayOptions extends Partial<RelaySettings> {
  /** With false, the node neither reports across the mesh nor publishes for others. */
  readonly enabled?: boolean;
}

export interface Relay {
  readonly status: NonNullable<StateReport['relay']>;
  /** Says goodbye across the mesh, and stops. */
  leave(): void;
  stop(): void;
}

/** Every node may need an uplink, and one that has its `own` way to the broker is one. */
export async function startRelay(
  node: MeshNode,
  source: Reporting,
  options: RelayOptions & { readonly own?: Publisher; readonly handler?: RequestHandler },
): Promise<Relay | undefined> {
  const { enabled = true, own } = options;
  if (!enabled) return undefined;
  const reporter = new MeshReporter(node, source, options);
  const uplink = own && new (await import('./uplink.js')).Uplink(node, own, options);
  return {
    get status() {
      const { droppedEvents } = reporter;
      return { droppedEvents, uplink: reporter.uplink, served: uplink?.served };
    },
    leave() {
      reporter.leave();
      uplink?.leave();
    },
    stop() {
      reporter.stop();
      uplink?.stop();
    },
  };
}
