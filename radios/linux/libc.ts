// The two system calls that Node does not offer.

export interface Libc {
  /** Each returns 0, or the error number. */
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
  const ioctl = library.func('int ioctl(int, unsigned long, void *)');
  const setsockopt = library.func('int setsockopt(int, int, int, const void *, unsigned int)');
  const errorOf = (result: unknown): number => (result === 0 ? 0 : koffi.errno());
  return {
    ioctl: (fd, request, argument) => errorOf(ioctl(fd, request, argument)),
    setIntOption: (fd, level, option, value) =>
      errorOf(setsockopt(fd, level, option, Int32Array.of(value), Int32Array.BYTES_PER_ELEMENT)),
  };
}
