import { closeSync, constants, openSync } from 'node:fs';
import { constants as system } from 'node:os';
import { DeviceError, errorCode, errorText } from '../device.js';
import { loadLibc } from '../linux/libc.js';

const CLONE_DEVICE = '/dev/net/tun';
const TUNSETIFF = 0x400454ca;
const IFF_TUN = 0x0001;
const IFF_NO_PI = 0x1000;
const IFF_VNET_HDR = 0x4000;
const TUNSETOFFLOAD = 0x400454d0;
/** Checksums, and the segmenting of TCP over IPv4 and IPv6. */
const OFFLOADS = 0x07;
const IFNAMSIZ = 16;
const IFREQ_BYTES = 40;

const NO_PERMISSION =
  'no permission to create a TUN device. Run as root, or grant CAP_NET_ADMIN (systemd: AmbientCapabilities=CAP_NET_ADMIN). Without either, replace "ip" in the configuration with "forward".';

/** Creates the interface. It lasts until the returned descriptor is closed. */
export function openTunDescriptor(name: string): number {
  const libc = loadLibc();
  const fd = openCloneDevice();
  const request = Buffer.alloc(IFREQ_BYTES);
  request.write(name, 0, IFNAMSIZ - 1);
  request.set(new Uint8Array(Uint16Array.of(IFF_TUN | IFF_NO_PI | IFF_VNET_HDR).buffer), IFNAMSIZ);
  const errno = libc.ioctl(fd, TUNSETIFF, request) || libc.ioctl(fd, TUNSETOFFLOAD, OFFLOADS);
  if (errno === 0) return fd;

  closeSync(fd);
  if (errno === system.errno.EPERM) throw new DeviceError(NO_PERMISSION);
  const isTaken = errno === system.errno.EBUSY || errno === system.errno.EINVAL;
  const reason = isTaken
    ? 'that name is in use. Stop the other agent, or set ip.interface.'
    : `error ${errno}`;
  throw new DeviceError(`cannot create the TUN device ${name}: ${reason}`);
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
