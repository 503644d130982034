// The limits and timers of signalling. A hop time is how long a message may take to cross one link.

/** Far above the flows that cross one node of the largest mesh that we simulate. */
export const MAX_FLOWS = 4096;

/** How often each path is looked over. Waking up is most of what an idle node spends. */
export const REVIEW_MS = { busy: 200, dormant: 4000 };

/** A best-effort flow counts as in use, and so as worth moving, for this long after a packet. */
export const ACTIVE_MS = 5000;

/** How long a path's state outlives its last packet or refresh. */
export const LIFETIME = {
  reservedMs: 10_000,
  /** Best effort ties up no airtime, so its path can wait longer for the next packet. */
  bestEffortMs: 60_000,
  /** On a slow path a refresh needs time to cross it, so the state lasts this many of its delays. */
  pathDelays: 30,
  /** From this delay on, as on LoRa, best effort lasts longest. A new path costs several of a sensor's packets. */
  costlyDelayMs: 700,
  longestMs: 600_000,
  /** Reports may be far apart, and a search for each would cost much more than the report. */
  backgroundFactor: 30,
};

/** A neighbour cannot make us keep a request for longer. */
export const MAX_REQUEST_MS = 600_000;

/** A source whose search has failed waits this long at first, and then twice as long each time. */
export const RETRY = { firstHopTimes: 12, maxDoublings: 4 };

/** Relays beyond a break go on repairing their part unheard, so a source that starts afresh skips these revisions. */
export const LOST_PATH_ROUNDS = 16;

/** Time for a tentative reservation to be announced, and for the neighbours to pass that on. */
export const CONFIRM_HOP_TIMES = 5;

/** On a slow radio packets outlast one search that is lost, a second one, and the path's set-up. */
export const PACKET_WAIT_HOP_TIMES = 64;

/** Packets may still come by the old way for this long after a change of path. */
export const STRAGGLER_HOP_TIMES = 250;
