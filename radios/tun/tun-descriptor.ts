import { closeSync, constants, openSync } from 'node:fs';
import { constants as system } from 'node:os';
import { DeviceError, errorCode, errorText } from '../device.js';
import { loadLibc } from '../linux/libc.js';

const CLONE_DEVICE = '/dev/net/tun';
const TUNSETIFF = 0x400454ca;
const IFF_TUN = 0x0001;
const IFF_MULTI_QUEUE = 0x0100;
const IFF_DETACH_QUEUE = 0x0400;
const IFF_NO_PI = 0x1000;
const IFF_VNET_HDR = 0x4000;
const IFF_TUN_EXCL = 0x8000;
const TUNSETQUEUE = 0x400454d9;
const TUNSETOFFLOAD = 0x400454d0;
/** Checksums, and the segmenting of TCP over IPv4 and IPv6. */
const OFFLOADS = 0x07;
const IFNAMSIZ = 16;
const IFREQ_BYTES = 40;

const NO_PERMISSION =
  'no permission to create a TUN device. Run as root, or grant CAP_NET_ADMIN (systemd: AmbientCapabilities=CAP_NET_ADMIN). Without either, replace "ip" in the configuration with "forward".';

export interface TunDescriptors {
  /** One for each of the kernel's queues, among which it shares the connections by their hash. */
  readonly readers: readonly number[];
  /** It may be one of the readers. */
  readonly writer: number;
}

/** Creates the interface. It lasts until all the descriptors are closed. */
export function openTunDescriptors(name: string, queues: number): TunDescriptors {
  const first = attach(name, IFF_MULTI_QUEUE | IFF_TUN_EXCL);
  if (first < 0) {
    // Someone may have made the interface for us beforehand, with one queue.
    const only = attach(name, 0);
    if (only < 0) throw refusal(name, -only);
    return { readers: [only], writer: only };
  }
  const others = Array.from({ length: queues }, () => attach(name, IFF_MULTI_QUEUE));
  const readers = others.filter((fd) => fd >= 0);
  // The kernel would move a connection to the queue on which its replies are written, unless that is detached.
  const isDetached =
    readers.length > 0 &&
    loadLibc().ioctl(first, TUNSETQUEUE, requestFor(name, IFF_DETACH_QUEUE)) === 0;
  return { readers: isDetached ? readers : [first, ...readers], writer: first };
}

/** Gives a descriptor, or the error's number negated. */
function attach(name: string, flags: number): number {
  const [libc, fd] = [loadLibc(), openCloneDevice()];
  const request = requestFor(name, IFF_TUN | IFF_NO_PI | IFF_VNET_HDR | flags);
  const errno = libc.ioctl(fd, TUNSETIFF, request) || libc.ioctl(fd, TUNSETOFFLOAD, OFFLOADS);
  if (errno !== 0) closeSync(fd);
  return errno === 0 ? fd : -errno;
}

function requestFor(name: string, flags: number): Buffer {
  const request = Buffer.alloc(IFREQ_BYTES);
  request.write(name, 0, IFNAMSIZ - 1);
  request.writeUInt16LE(flags, IFNAMSIZ);
  return request;
}

function refusal(name: string, errno: number): DeviceError {
  if (errno === system.errno.EPERM) return new DeviceError(NO_PERMISSION);
  const isTaken = errno === system.errno.EBUSY || errno === system.errno.EINVAL;
  const reason = isTaken
    ? 'that name is in use. Stop the other agent, or set ip.interface.'
    : `error ${errno}`;
  return new DeviceError(`cannot create the TUN device ${name}: ${reason}`);
}

function openCloneDevice(): number {
  try {
    return openSync(CLONE_DEVICE, constants.O_RDWR | constants.O_NONBLOCK);
  } catch (error) {
    if (['EACCES', 'EPERM'].includes(errorCode(error) ?? '')) throw new DeviceError(NO_PERMISSION);
    throw new DeviceError(
      `cannot open ${CLONE_DEVICE} (${errorText(error)}). Run "modprobe tun", or pass the device into the container.`,
    );
  }
}
