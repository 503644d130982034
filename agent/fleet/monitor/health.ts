import type { NodeRecord } from './node-record.js';
import type { Health } from './view.js';

export interface Verdict {
  readonly health: Health;
  /** Always given unless it is online. */
  readonly reason?: string;
  /** It is the monitor that knows too little, so there is no news of this node for the log. */
  readonly isBlind?: boolean;
}

export interface Circumstances {
  readonly nowMs: number;
  /** Since when the monitor has had the broker, if it has. */
  readonly connectedAtMs?: number;
  /** The node that publishes this one's reports. */
  readonly uplink?: NodeRecord;
}

/** A node is online only on the evidence of a fresh report. Its wall clock plays no part. */
export function judge(node: NodeRecord, { nowMs, connectedAtMs, uplink }: Circumstances): Verdict {
  const { via } = node.summary;
  if (isOffline(node, nowMs)) {
    const reason = via ? `node ${via} no longer hears from it` : 'it has left the broker';
    return { health: 'offline', reason };
  }
  if (connectedAtMs === undefined) return blind('the monitor has lost the broker');
  if (uplink && isOffline(uplink, nowMs)) return stale(`its uplink, node ${via}, is offline`);
  if (!node.json) return blind('it has not reported yet');
  if (node.sampledAtMs === undefined) return blind('its last report is of unknown age');
  if (nowMs > node.overdueAtMs) {
    // Its reports may have been lost only because the monitor was not there to hear them.
    const isAwaited = nowMs < connectedAtMs + node.overdueAtMs - node.sampledAtMs;
    return { ...stale('its report is overdue'), isBlind: isAwaited };
  }
  if (uplink && nowMs > uplink.overdueAtMs && node.sampledAtMs < uplink.overdueAtMs)
    return stale(`its uplink, node ${via}, has fallen silent`);
  if (node.clones.suspects(nowMs))
    return { health: 'online', reason: 'two nodes seem to have this id; give each its own' };
  return { health: 'online' };
}

/** A node that has lost its own uplink may report through another's, after its last will. */
function isOffline(node: NodeRecord, nowMs: number): boolean {
  const { offlineAtMs, sampledAtMs = -Infinity, overdueAtMs } = node;
  return offlineAtMs !== undefined && (sampledAtMs <= offlineAtMs || nowMs > overdueAtMs);
}

function stale(reason: string): Verdict {
  return { health: 'stale', reason };
}

function blind(reason: string): Verdict {
  return { ...stale(reason), isBlind: true };
}
