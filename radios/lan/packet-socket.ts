import { closeSync, constants } from 'node:fs';
import { constants as system } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { concat, view } from '../../codecs/bytes.js';
import { hardwareAddressOf, HELLO_ADDRESS } from '../../codecs/ip/lan-frames.js';
import { DeviceError } from '../device.js';
import { formatAddress } from '../ip-text.js';
import {
  AF_INET,
  AF_INET6,
  IPPROTO_IPV6,
  loadLibc,
  SOCK_CLOEXEC,
  SOCK_DGRAM,
  SOCK_RAW,
  SOL_SOCKET,
} from '../linux/libc.js';

const AF_PACKET = 17;
const ETH_P_ALL = 3;
const SO_ATTACH_FILTER = 26;
const PACKET = { level: 263, addMembership: 1 } as const;
const JOIN = { 4: { level: 0, option: 35 }, 6: { level: IPPROTO_IPV6, option: 20 } } as const;
/** Classic BPF's instructions, and the offset at which it finds whether a frame had a VLAN tag. */
const BPF = { loadWord: 0x20, jumpIfEqual: 0x15, return: 0x06, hasVlanTag: 0xfffff030 } as const;
export const MAX_FRAME_BYTES = 65_535;

/** A socket for the frames that are sent to these groups, and for hellos, on one interface. */
export function openPacketSocket(index: number, groups: readonly Uint8Array[]): number {
  const libc = loadLibc();
  const fd = libc.socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | constants.O_NONBLOCK, 0);
  if (fd === -system.errno.EPERM || fd === -system.errno.EAFNOSUPPORT)
    throw new DeviceError(
      'no permission to read its frames; run as root, or grant CAP_NET_RAW and AF_PACKET as the systemd unit does',
    );
  const address = Buffer.alloc(20);
  address.writeUInt16LE(AF_PACKET);
  address.writeUInt16BE(ETH_P_ALL, 2);
  address.writeUInt32LE(index, 4);
  const membership = Buffer.alloc(16);
  membership.writeUInt32LE(index);
  membership.writeUInt16LE(HELLO_ADDRESS.length, 6);
  membership.set(HELLO_ADDRESS, 8);
  const errno =
    Math.max(0, -fd) ||
    attachFilter(fd, [HELLO_ADDRESS, ...groups.map(hardwareAddressOf)]) ||
    libc.setOption(fd, PACKET.level, PACKET.addMembership, membership) ||
    libc.bind(fd, address);
  return opened(fd, errno, 'cannot read its frames');
}

/**
 * A socket that only holds the membership. The kernel then reports it by IGMP or MLD, without which a
 * switch would not send us the group. Each has its own, because Linux limits what one socket may join.
 */
export function joinGroup(index: number, group: Uint8Array): number {
  const libc = loadLibc();
  const isIpv4 = group.length === 4;
  const fd = libc.socket(isIpv4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  const { level, option } = JOIN[isIpv4 ? 4 : 6];
  const anyAddress = new Uint8Array(isIpv4 ? 4 : 0);
  const request = concat([group, anyAddress, new Uint8Array(Uint32Array.of(index).buffer)]);
  const errno = Math.max(0, -fd) || libc.setOption(fd, level, option, request);
  return opened(fd, errno, `cannot join ${formatAddress(group)}`);
}

function opened(fd: number, errno: number, failure: string): number {
  if (errno === 0) return fd;
  if (fd >= 0) closeSync(fd);
  throw new DeviceError(`${failure} (${getSystemErrorName(-errno)})`);
}

/** The kernel keeps the LAN's other traffic from us, going by the last four bytes of the destination. */
function attachFilter(fd: number, addresses: readonly Uint8Array[]): number {
  const libc = loadLibc();
  const count = addresses.length;
  // Each is its code, how far to jump if true and if false, and its operand.
  const program: [number, number, number, number][] = [
    [BPF.loadWord, 0, 0, BPF.hasVlanTag],
    [BPF.jumpIfEqual, 0, count + 1, 0],
    [BPF.loadWord, 0, 0, 2],
    ...addresses.map((address, at): [number, number, number, number] => [
      BPF.jumpIfEqual,
      count - at,
      0,
      view(address).readUInt32BE(2),
    ]),
    [BPF.return, 0, 0, 0],
    [BPF.return, 0, 0, MAX_FRAME_BYTES],
  ];
  // A `sock_fprog`, which is a length and a pointer, and behind it the instructions that it points to.
  const headBytes = 2 * libc.wordBytes;
  const bytes = Buffer.allocUnsafeSlow(headBytes + 8 * program.length).fill(0);
  const pointer = libc.addressOf(bytes) + BigInt(headBytes);
  bytes.writeUInt16LE(program.length);
  bytes.set(new Uint8Array(BigUint64Array.of(pointer).buffer, 0, libc.wordBytes), libc.wordBytes);
  program.forEach(([code, ifTrue, ifFalse, operand], at) => {
    bytes.set([code, 0, ifTrue, ifFalse], headBytes + 8 * at);
    bytes.writeUInt32LE(operand, headBytes + 8 * at + 4);
  });
  return libc.setOption(fd, SOL_SOCKET, SO_ATTACH_FILTER, bytes.subarray(0, headBytes));
}
