// Why a library's prebuilt code does not load on a machine, and what to do about it.
import { existsSync, readFileSync } from 'node:fs';
import { machine } from 'node:os';
import { isTooOldForKoffi } from '../../codecs/processors.js';
import { DeviceError, errorCode, errorText } from '../device.js';

export interface Platform {
  readonly system: string;
  /** Node's own, which on a 64-bit kernel may be a 32-bit one. */
  readonly architecture: string;
  /** As "uname -m" gives it. */
  readonly processor: string;
  readonly isMusl: boolean;
}

/** The architectures are those for which each library comes with a build for Linux. */
const LIBRARIES = {
  koffi: {
    job: 'make system calls',
    architectures: ['x64', 'arm64', 'arm', 'ia32', 'riscv64', 'ppc64', 'loong64'],
  },
  serialport: { job: 'use serial ports', architectures: ['x64', 'arm64', 'arm'] },
};

export type NativeLibrary = keyof typeof LIBRARIES;

const DO_WITHOUT =
  'use only what needs no native code, such as a udp radio with forward and expose';
const NEWER_SYSTEM = 'upgrade to Debian 12, Raspberry Pi OS 12, Ubuntu 22.04 or later';

export function thisPlatform(): Platform {
  const maps = '/proc/self/maps';
  return {
    system: process.platform,
    architecture: process.arch,
    processor: machine(),
    isMusl: existsSync(maps) && readFileSync(maps, 'latin1').includes('/ld-musl-'),
  };
}

/** To be asked before koffi is loaded. */
export function koffiRefusal(platform: Platform): DeviceError | undefined {
  const { system, architecture, processor, isMusl } = platform;
  const refusal = (reason: string, cure: string): DeviceError =>
    cannot('koffi', reason, `${cure}, or ${DO_WITHOUT}`);
  if (system !== 'linux') return refusal(`they are Linux's, and this is ${system}`, 'run on Linux');
  if (architecture !== 'arm') return undefined;
  if (isTooOldForKoffi(processor))
    return refusal(`koffi needs ARMv7, and this processor is ${processor}`, 'take a newer board');
  if (isMusl)
    return refusal(
      'koffi has no build for musl on 32-bit ARM',
      'take a system with glibc or a 64-bit one',
    );
  return undefined;
}

/** Explains what loading the library has thrown. */
export function loadFailure(
  library: NativeLibrary,
  error: unknown,
  { architecture }: Platform,
): DeviceError {
  const text = errorText(error);
  if (errorCode(error) === 'ERR_DLOPEN_DISABLED')
    return cannot(library, 'Node may not load native code', 'start it without --no-addons');
  const [, file, version] = /([^/\s]+): version `(\S+)' not found/.exec(text) ?? [];
  if (version)
    return cannot(
      library,
      `${library} needs ${version}, and this system's ${file} is older`,
      `${NEWER_SYSTEM}, or ${DO_WITHOUT}`,
    );
  if (!LIBRARIES[library].architectures.includes(architecture))
    return cannot(library, `${library} has no build for ${architecture}`, DO_WITHOUT);
  const isMissing = /Cannot find|No native build/.test(text);
  const [firstClause = text] = text.split(/[;\n]/);
  return cannot(
    library,
    isMissing ? `${library}'s build for this ${architecture} Node is not installed` : firstClause,
    "install Forehop again on this machine, from the Debian package for Node's architecture, or with npm and without --omit=optional",
  );
}

function cannot(library: NativeLibrary, reason: string, cure: string): DeviceError {
  return new DeviceError(`cannot ${LIBRARIES[library].job} (${reason}); ${cure}`);
}
