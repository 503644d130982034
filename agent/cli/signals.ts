import { isatty } from 'node:tty';

/** SIGHUP is what a closing terminal sends. */
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const STANDARD_DESCRIPTORS = [0, 1, 2];

/** A second signal finds no handler, and so ends the process at once. */
export function firstSignal(signals: readonly NodeJS.Signals[] = STOP_SIGNALS): Promise<void> {
  return new Promise((resolve) => {
    const onSignal = (): void => {
      for (const signal of signals) process.off(signal, onSignal);
      resolve();
    };
    for (const signal of signals) process.on(signal, onSignal);
  });
}

/** Calls `reload` at each SIGHUP, unless that came because our terminal has closed. Then it settles. */
export function terminalClosed(reload: () => void): Promise<void> {
  const terminals = STANDARD_DESCRIPTORS.filter((fd) => isatty(fd));
  return new Promise((resolve) => {
    process.on('SIGHUP', () => (terminals.every((fd) => isatty(fd)) ? reload() : resolve()));
  });
}
