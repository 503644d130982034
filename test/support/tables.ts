// Finds a node's tables by looking through it, so that a new one is watched without being listed.

/** The tables that may outgrow `USUAL_LIMIT`, by class and field. A `Recent` knows its own limit. */
const LIMITS = {
  'Bucket.packets': 4096,
  'FlowQueue.buckets': 251,
  'FlowQueue.busy': 251,
  'FlowQueue.sparse': 251,
  'Forwarder.labelTable': 4096,
  'Held.seqs': 4096,
  'Object.waiting': 4096,
  'PathTable.paths': 4096,
  'Prober.unanswered': 24,
  'Quotas.charged': 4096,
  'RateModel.rates': 8,
  'ReceiveLane.early': 4096,
  'Receiver.lanes': 3,
  'Receivers.byName': 4096,
  'Receivers.byPath': 4096,
  'ReliableSender.queuedControl': 4096,
  'Resequencer.followers': 1024,
  'Resequencer.waiting': 1024,
  'Round.turns': 4096,
  'Round.waiting': 4096,
  'Scheduler.returning': 16_384,
  'SendLane.inFlight': 4096,
  'SendLane.kept': 8192,
  'Session.lastSeqs': 251,
  'Sessions.byFlow': 4096,
  'Sessions.implicit': 4096,
};
/** Most tables have a row for each neighbour, and stay far below this. */
const USUAL_LIMIT = 256;
/** Through these lies the simulator, and so every other node. */
const OUTSIDE = new Set(['clock', 'radio', 'random', 'position']);

const isTable = (value) => Array.isArray(value) || value instanceof Map || value instanceof Set;

/** Visits each map, set and array that the node's fields lead to. */
export function visitTables(node, visit) {
  const seen = new Set([node]);
  const reach = (value) =>
    typeof value === 'object' && value && !ArrayBuffer.isView(value) && seen.add(value);
  for (const owner of seen) {
    if (isTable(owner)) {
      owner.forEach(reach);
      continue;
    }
    for (const field in owner) {
      const value = owner[field];
      if (OUTSIDE.has(field) || !reach(value) || !isTable(value)) continue;
      const size = value.size ?? value.length;
      if (size === 0) continue;
      const name = `${owner.constructor.name}.${field}`;
      visit(name, size, name === 'Recent.entries' ? owner.limit : (LIMITS[name] ?? USUAL_LIMIT));
    }
  }
}
