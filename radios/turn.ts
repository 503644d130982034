// One turn of the event loop on input that we read ourselves. Node's own ways to put work off, and to
// tell the time, would cost a relay more than the packet does.

type Work = () => void;

/** While a turn runs, the moment at which it began. */
let turnMs: number | undefined;
const output: Work[] = [];
const rest: Work[] = [];
let isFinishDue = false;

/** Time stands still during a turn, as it does for libuv's timers. */
export function nowMs(): number {
  return turnMs ?? performance.now();
}

/** Calls back once the input in hand has been dealt with. */
export function afterBurst(work: Work): void {
  output.push(work);
  if (!isFinishDue) finishSoon();
}

/** The same, but only after all that `afterBurst` has been given. */
export function afterOutput(work: Work): void {
  rest.push(work);
  if (!isFinishDue) finishSoon();
}

/** For a callback from outside Node's own dispatch, after which no promise would be settled. */
export function runTurn(work: Work): void {
  turnMs = performance.now();
  isFinishDue = true;
  try {
    work();
    finish();
    setImmediate(returnToNode);
  } catch (error) {
    setImmediate(() => {
      throw error;
    });
  }
  turnMs = undefined;
  isFinishDue = false;
}

function returnToNode(): void {
  // Node runs whatever the turn has queued with it once this has returned.
}

function finishSoon(): void {
  isFinishDue = true;
  queueMicrotask(finish);
}

function finish(): void {
  try {
    for (let work; (work = output.shift() ?? rest.shift());) work();
  } finally {
    isFinishDue = false;
  }
}
