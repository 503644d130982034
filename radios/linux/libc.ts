// The system calls that Node does not offer.

export interface Libc {
  /** Returns the descriptor, or the error number negated. */
  socket(family: number, type: number, protocol: number): number;
  /** Each of the others returns 0, or the error number. */
  bind(fd: number, address: Uint8Array): number;
  ioctl(fd: number, request: number, argument: Uint8Array): number;
  setIntOption(fd: number, level: number, option: number, value: number): number;
}

let loading: Promise<Libc> | undefined;

export function loadLibc(): Promise<Libc> {
  return (loading ??= load());
}

async function load(): Promise<Libc> {
  const { default: koffi } = await import('koffi');
  // musl answers to this name too.
  const library = koffi.load('libc.so.6');
  const socket = library.func('int socket(int, int, int)');
  const bind = library.func('int bind(int, const void *, unsigned int)');
  const ioctl = library.func('int ioctl(int, unsigned long, void *)');
  const setsockopt = library.func('int setsockopt(int, int, int, const void *, unsigned int)');
  const errorOf = (result: unknown): number => (result === 0 ? 0 : koffi.errno());
  return {
    socket(family, type, protocol) {
      const fd = socket(family, type, protocol) as number;
      return fd < 0 ? -koffi.errno() : fd;
    },
    bind: (fd, address) => errorOf(bind(fd, address, address.length)),
    ioctl: (fd, request, argument) => errorOf(ioctl(fd, request, argument)),
    setIntOption: (fd, level, option, value) =>
      errorOf(setsockopt(fd, level, option, Int32Array.of(value), Int32Array.BYTES_PER_ELEMENT)),
  };
}
