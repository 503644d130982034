// What `ip.dns` answers: the names under "mesh", and the reverse names of the mesh's addresses.
import { AUTHORITATIVE_ANSWER, decode, encode, RECURSION_DESIRED } from 'dns-packet';
import type { Answer, DecodedPacket, Question } from 'dns-packet';
import { view } from '../../../codecs/bytes.js';
import { addressOfNode, contains, hostPart } from '../../../codecs/ip/prefix.js';
import type { Prefix } from '../../../codecs/ip/prefix.js';
import { MAX_NODE_ID } from '../../../codecs/mesh/frame.js';
import { formatAddress, parseAddress } from '../../../radios/ip-text.js';
import type { Directory } from './directory.js';
import { DOMAIN } from './labels.js';

const RCODE = {
  noError: 0,
  serverFailure: 2,
  noSuchName: 3,
  notImplemented: 4,
  refused: 5,
} as const;
/** A name can pass to another node, so resolvers must not keep it long. */
const TTL_S = 30;
/** Resolvers ask again after about 5 s. */
const LOOK_UP_MS = 3000;
/** No query for one name comes near this. */
const MAX_QUERY_BYTES = 1232;
const HEADER_BYTES = 12;
const OPCODE_BITS = 0x7800;

interface Verdict {
  readonly rcode: number;
  readonly answers?: Answer[];
}

export class DnsZone {
  constructor(
    private readonly directory: Directory,
    private readonly subnets: readonly Prefix[],
  ) {}

  /** False if the bytes are no query, and then `respond` is not called. */
  answer(bytes: Uint8Array, respond: (response: Uint8Array) => void): boolean {
    const query = readQuery(bytes);
    const question = query?.questions?.[0];
    if (!query || !question) return false;
    const conclude = ({ rcode, answers }: Verdict): void => {
      const isOurs = rcode === RCODE.noError || rcode === RCODE.noSuchName;
      const echoed = (query.flags ?? 0) & (OPCODE_BITS | RECURSION_DESIRED);
      const flags = echoed | (isOurs ? AUTHORITATIVE_ANSWER : 0) | rcode;
      respond(encode({ type: 'response', id: query.id, flags, questions: [question], answers }));
    };
    if ((query.flags ?? 0) & OPCODE_BITS) conclude({ rcode: RCODE.notImplemented });
    else this.lookUp(question, conclude);
    return true;
  }

  private lookUp(question: Question, done: (verdict: Verdict) => void): void {
    const labels = question.name.toLowerCase().split('.');
    const address = addressIn(labels);
    const subnet = address && this.subnets.find((one) => contains(one, address));
    if (question.class !== 'IN') done({ rcode: RCODE.refused });
    else if (subnet) this.reverse(question, hostPart(address, subnet.bits), done);
    else if (labels.at(-1) !== DOMAIN) done({ rcode: RCODE.refused });
    else if (labels.length === 2) this.forward(question, labels[0] ?? '', done);
    else done({ rcode: labels.length === 1 ? RCODE.noError : RCODE.noSuchName });
  }

  private forward({ name, type }: Question, label: string, done: (verdict: Verdict) => void): void {
    const give = (addresses: readonly string[]): void => {
      const records = addresses.map((data) => ({
        type: data.includes(':') ? ('AAAA' as const) : ('A' as const),
        name,
        ttl: TTL_S,
        data,
      }));
      done({ rcode: RCODE.noError, answers: records.filter((one) => isAskedFor(one.type, type)) });
    };
    const id = /^[1-9]\d{0,4}$/.test(label) ? Number(label) : Infinity;
    if (id <= MAX_NODE_ID) {
      const own = this.subnets.flatMap((subnet) => addressOfNode(subnet, id) ?? []);
      return give(own.map(({ address }) => formatAddress(address)));
    }
    this.directory.find(label, LOOK_UP_MS, ([node, rival]) => {
      // Either address might be the wrong vehicle's.
      if (rival) done({ rcode: RCODE.serverFailure });
      else if (node) give(node.addresses);
      else done({ rcode: RCODE.noSuchName });
    });
  }

  private reverse({ name, type }: Question, id: number, done: (verdict: Verdict) => void): void {
    if (id < 1 || id > MAX_NODE_ID) return done({ rcode: RCODE.noSuchName });
    this.directory.describe([id], LOOK_UP_MS, ([node]) => {
      if (!node) return done({ rcode: RCODE.noSuchName });
      const record = { type: 'PTR' as const, name, ttl: TTL_S, data: node.hostName };
      done({ rcode: RCODE.noError, answers: isAskedFor('PTR', type) ? [record] : [] });
    });
  }
}

function isAskedFor(type: string, asked: string): boolean {
  return asked === type || asked === 'ANY';
}

/** Undefined unless it is a query with one question, which can be repeated in the response byte for byte. */
function readQuery(bytes: Uint8Array): DecodedPacket | undefined {
  if (bytes.length > MAX_QUERY_BYTES) return undefined;
  try {
    const query = decode(view(bytes));
    const repeated = encode({ questions: query.questions }).subarray(HEADER_BYTES);
    const isSame = repeated.equals(bytes.subarray(HEADER_BYTES, HEADER_BYTES + repeated.length));
    return query.type === 'query' && query.questions?.length === 1 && isSame ? query : undefined;
  } catch {
    return undefined;
  }
}

/** The address that a name under in-addr.arpa or ip6.arpa stands for. */
function addressIn(labels: readonly string[]): Uint8Array | undefined {
  const [zone, parts] = [labels.slice(-2).join('.'), labels.slice(0, -2).reverse()];
  if (zone === 'in-addr.arpa' && parts.length === 4) return parseAddress(parts.join('.'));
  const isNibbles = parts.length === 32 && parts.every((part) => /^[\da-f]$/.test(part));
  return zone === 'ip6.arpa' && isNibbles ? Buffer.from(parts.join(''), 'hex') : undefined;
}
