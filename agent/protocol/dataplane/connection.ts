import { flowHash } from '../../../codecs/ip/flow-hash.js';
import { udpSessionOf } from '../../../codecs/mesh/packet-cbor.js';
import { PORTS } from './datagram.js';

/** Connections share this many numbers by their hash. It is prime, so that every bit of the hash counts. */
const CONNECTIONS = 251;

/**
 * Tells apart the applications whose packets share a flow. Each has a queue of its own at every
 * hop, and order is kept only within each. A flow to any other port is one connection.
 */
export function connectionOf(port: number, payload: Uint8Array): number {
  if (port === PORTS.ip) return flowHash(payload) % CONNECTIONS;
  return port === PORTS.udp ? udpSessionOf(payload) % CONNECTIONS : 0;
}
