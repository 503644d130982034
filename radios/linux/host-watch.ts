import { NETLINK_ROUTE, NetlinkSocket } from './netlink-socket.js';

/** A network manager makes several changes in a row, and we look when it is likely to be done. */
const SETTLE_MS = 100;
/** Looking may take this share of the time, however large the tables and however often they change. */
const MOST_TIME_SHARE = 0.05;

/** Calls back soon after the kernel has changed its links, addresses or routes, once for a burst of changes. */
export class HostWatch {
  private readonly socket: NetlinkSocket;
  private timer?: NodeJS.Timeout;
  private pauseMs = SETTLE_MS;
  private isClosed = false;

  /** `groups` is a mask of `RTMGRP`. */
  constructor(
    groups: number,
    private readonly look: () => void,
  ) {
    this.socket = new NetlinkSocket(NETLINK_ROUTE, groups);
    this.socket.watch(() => this.lookSoon());
  }

  lookSoon(): void {
    if (this.isClosed) return;
    this.timer ??= setTimeout(() => {
      const startMs = performance.now();
      this.timer = undefined;
      this.look();
      this.pauseMs = Math.max(SETTLE_MS, (performance.now() - startMs) / MOST_TIME_SHARE);
    }, this.pauseMs);
  }

  close(): void {
    clearTimeout(this.timer);
    if (!this.isClosed) this.socket.close();
    this.isClosed = true;
  }
}
