// Keeps the page from asking faster than the server answers.

let running = 0;

export const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** Wraps a task so that it never runs twice at once. Calls during a run cause one more run. */
export function oneAtATime(task, onError) {
  let wanted = false;
  let busy = false;
  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    count(1);
    while (wanted) {
      wanted = false;
      await task().catch(onError);
    }
    busy = false;
    count(-1);
  };
}

function count(change) {
  running += change;
  document.documentElement.toggleAttribute("data-busy", running > 0);
}
