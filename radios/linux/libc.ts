// The system calls that Node does not offer, or only at several times the cost.
import { createRequire } from 'node:module';
import type Koffi from 'koffi';
import { runTurn } from '../turn.js';
import { koffiRefusal, loadFailure, thisPlatform } from './native-code.js';

export const AF_INET = 2;
export const AF_INET6 = 10;
export const SOCK_DGRAM = 2;
export const SOCK_RAW = 3;
export const SOCK_CLOEXEC = 0o2000000;
export const SOL_SOCKET = 1;
export const IPPROTO_IPV6 = 41;

export interface Libc {
  /** The size of a pointer. */
  readonly wordBytes: number;
  /** Each of these returns the descriptor or a count of bytes, or else the error number negated. */
  socket(family: number, type: number, protocol: number): number;
  read(fd: number, into: Uint8Array): number;
  write(fd: number, bytes: Uint8Array): number;
  sendmsg(fd: number, header: Uint8Array, flags?: number): number;
  recvmsg(fd: number, header: Uint8Array, flags?: number): number;
  /** This one returns a count of messages. */
  recvmmsg(fd: number, headers: Uint8Array, count: number): number;
  /** Each of these returns 0, or the error number. */
  bind(fd: number, address: Uint8Array): number;
  connect(fd: number, address: Uint8Array): number;
  ioctl(fd: number, request: number, argument: Uint8Array | number): number;
  fcntl(fd: number, command: number, argument: Uint8Array): number;
  setOption(fd: number, level: number, option: number, value: Uint8Array | number): number;
  /** Returns the memory that `malloc` holds free to the system. Only glibc keeps any. */
  trim(): void;
  /** For a structure that points to it. Only an `allocUnsafeSlow` buffer stays where it is. */
  readonly addressOf: (bytes: Uint8Array) => bigint;
  /**
   * Calls back in each turn in which there is something to read. Returns what ends that. An error,
   * or an entry in a socket's error queue, calls `failed` once and stops the calls.
   */
  watch(fd: number, readable: () => void, failed: () => void): () => void;
}

let loaded: Libc | undefined;

export function loadLibc(): Libc {
  return (loaded ??= load(requireKoffi()));
}

function requireKoffi(): typeof Koffi {
  const platform = thisPlatform();
  const refusal = koffiRefusal(platform);
  if (refusal) throw refusal;
  try {
    return createRequire(import.meta.url)('koffi') as typeof Koffi;
  } catch (error) {
    throw loadFailure('koffi', error, platform);
  }
}

function load(koffi: typeof Koffi): Libc {
  // musl answers to this name too.
  const library = koffi.load('libc.so.6');
  const socket = library.func('int socket(int, int, int)');
  const read = library.func('long read(int, void *, size_t)');
  const write = library.func('long write(int, const void *, size_t)');
  const sendmsg = library.func('long sendmsg(int, const void *, int)');
  const recvmsg = library.func('long recvmsg(int, void *, int)');
  const recvmmsg = library.func('int recvmmsg(int, void *, unsigned int, int, void *)');
  const bind = library.func('int bind(int, const void *, unsigned int)');
  const connect = library.func('int connect(int, const void *, unsigned int)');
  const ioctl = library.func('int ioctl(int, unsigned long, void *)');
  const fcntl = library.func('int fcntl(int, int, void *)');
  const setsockopt = library.func('int setsockopt(int, int, int, const void *, unsigned int)');
  const valueOf = (result: number): number => (result < 0 ? -koffi.errno() : result);
  const errorOf = (result: number): number => (result < 0 ? koffi.errno() : 0);
  return {
    wordBytes: koffi.sizeof('void *'),
    socket: (family, type, protocol) => valueOf(socket(family, type, protocol)),
    read: (fd, into) => valueOf(read(fd, into, into.length)),
    write: (fd, bytes) => valueOf(write(fd, bytes, bytes.length)),
    sendmsg: (fd, header, flags = 0) => valueOf(sendmsg(fd, header, flags)),
    recvmsg: (fd, header, flags = 0) => valueOf(recvmsg(fd, header, flags)),
    recvmmsg: (fd, headers, count) => valueOf(recvmmsg(fd, headers, count, 0, null)),
    bind: (fd, address) => errorOf(bind(fd, address, address.length)),
    connect: (fd, address) => errorOf(connect(fd, address, address.length)),
    ioctl: (fd, request, argument) =>
      errorOf(ioctl(fd, request, typeof argument === 'number' ? BigInt(argument) : argument)),
    fcntl: (fd, command, argument) => errorOf(fcntl(fd, command, argument)),
    setOption(fd, level, option, value) {
      const bytes = typeof value === 'number' ? Int32Array.of(value) : value;
      return errorOf(setsockopt(fd, level, option, bytes, bytes.byteLength));
    },
    trim() {
      if (!thisPlatform().isMusl) library.func('int malloc_trim(size_t)')(0);
    },
    addressOf: (bytes) => koffi.address(bytes),
    watch: (fd, readable, failed) => watch(koffi, fd, readable, failed),
  };
}

function watch(koffi: typeof Koffi, fd: number, ready: () => void, failed: () => void): () => void {
  let isWatching = true;
  const handle = koffi.node.poll(fd, { readable: true }, (status: unknown) => {
    // A handle is not replaced from within its own failure.
    if (status !== 0) setImmediate(() => isWatching && runTurn(failed));
    else if (isWatching) runTurn(ready);
  });
  return () => {
    if (isWatching) handle.close();
    isWatching = false;
  };
}
