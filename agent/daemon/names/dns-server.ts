import type { Prefix } from '../../../codecs/ip/prefix.js';
import { errorCode } from '../../../radios/device.js';
import { formatAddress } from '../../../radios/ip-text.js';
import { PatientSocket } from '../../../radios/patient-socket.js';
import type { MeshNode } from '../../protocol/mesh-node.js';
import { TokenBucket } from '../../protocol/support/token-bucket.js';
import type { Directory } from './directory.js';
import { DnsZone } from './dns-zone.js';

const PORT = 53;
/** Far more than the hosts of a mesh ask, and little enough to leave the processor to forwarding. */
const QUERIES_PER_SECOND = 1000;
const CURES: Record<string, string> = {
  EADDRINUSE:
    'another server has it. Keep that one off the interface (dnsmasq: bind-dynamic and except-interface)',
  EACCES:
    'no permission. Run as root, or grant CAP_NET_BIND_SERVICE (systemd: AmbientCapabilities=CAP_NET_BIND_SERVICE)',
};

/** Answers DNS over UDP on each of the node's addresses, as soon as it has that address. */
export class DnsServer {
  private readonly sockets = new Map<string, PatientSocket>();
  private readonly zone: DnsZone;
  private readonly budget: TokenBucket;

  constructor(
    private readonly node: MeshNode,
    directory: Directory,
    private readonly addresses: readonly Prefix[],
  ) {
    this.zone = new DnsZone(directory, addresses);
    this.budget = new TokenBucket(node.clock, QUERIES_PER_SECOND, QUERIES_PER_SECOND);
  }

  /** A missing address is not among them, as the interface reports that. */
  get problems(): string[] {
    return [...this.sockets].flatMap(([host, { refusal }]) => {
      const cure = CURES[errorCode(refusal?.cause) ?? ''] ?? refusal?.message;
      return cure ? `cannot answer DNS on port ${PORT} of ${host}: ${cure}` : [];
    });
  }

  /** `changed` hears when a problem comes or goes. */
  async open(changed: () => void): Promise<void> {
    const { node } = this;
    const failed = (): void => void node.drop('hostRefused');
    for (const host of this.addresses.map(({ address }) => formatAddress(address))) {
      const socket: PatientSocket = await PatientSocket.open(
        { host, port: PORT },
        {
          datagram: (bytes, from) => {
            const respond = (response: Uint8Array): void =>
              void (socket.send(response, from) || failed());
            if (!this.budget.take()) node.drop('overBudget');
            else if (!this.zone.answer(bytes, respond)) node.drop('malformedQuery');
          },
          failed,
          changed,
        },
      );
      this.sockets.set(host, socket);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.sockets.values()].map((socket) => socket.close()));
  }
}
