/**
 * To be asked before koffi is loaded, since an instruction that the processor lacks ends the process.
 * The name is as "uname -m" gives it.
 */
export function isTooOldForKoffi(processor: string): boolean {
  return /^armv[56]/.test(processor);
}
