// V8's defaults suit a browser tab. The library leaves them alone, but `forehop run` owns its process.
import { setFlagsFromString } from 'node:v8';

/** Left alone, V8 doubles its young generation now and then, and lets old garbage outgrow the rest. */
const SMALL_HEAP = ['--semi-space-growth-factor=1', '--heap-growing-percent=30'];
/** The code of a repair may go unused for days, and must then not need compiling again. */
const KEEP_CODE = '--no-flush-bytecode';
/** Later versions do not know all of these. */
const NODE_20 = [
  // With no middle tier of compiler, a relay is five times slower until the top one is done.
  '--interrupt-budget=20000',
  '--max-inlined-bytecode-size-cumulative=100',
  // When a node falls idle, a second collection frees next to nothing.
  '--memory-reducer-single-gc',
];
/** V8 first considers a collection 8 s after starting. */
const TIDY_UP_MS = 10_000;

/** Only once the agent runs, so that nothing is compiled for the sake of starting. */
export function tuneV8(): void {
  const isNode20 = process.versions.node.startsWith('20.');
  for (const flag of [...SMALL_HEAP, KEEP_CODE, ...(isNode20 ? NODE_20 : [])])
    setFlagsFromString(flag);
  if (isNode20) tidyUpSoon();
}

/** What starting left behind is otherwise given back at some moment in the next two minutes. */
function tidyUpSoon(): void {
  setFlagsFromString('--optimize-for-size');
  setTimeout(() => setFlagsFromString('--no-optimize-for-size'), TIDY_UP_MS).unref();
}
