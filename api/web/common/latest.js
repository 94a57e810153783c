// Keeps a view in step with an input that changes faster than the service answers.

import { pause } from "./service.js";

/**
 * Returns a function to call on each change. `work` runs one call at a time, and again if there was a change
 * meanwhile; `isStale()` tells it so. The promise resolves once the last change has been dealt with.
 * Calls are not aborted, because the service stops the worker of a client that hangs up.
 */
export function latest(work) {
  let running = null;
  let due = null;

  async function run() {
    while (due !== null) {
      while (performance.now() < due) await pause(0.03);
      due = null;
      await work(() => due !== null);
    }
  }

  return (seconds = 0) => {
    due = performance.now() + 1000 * seconds;
    running ??= run().finally(() => (running = null));
    return running;
  };
}
