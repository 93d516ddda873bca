// The page is a function of its state. Whatever changes the state asks for a redraw. These are timers and not
// animation frames, because a hidden tab must still ring.

const CALM_MS = 100;

let draw = () => {};
let timer = 0;
let due = Infinity;

/** @param {() => void} action */
export function onRedraw(action) {
  draw = action;
  redraw();
}

/** @param {number} delay */
function schedule(delay) {
  if (performance.now() + delay >= due) return;
  clearTimeout(timer);
  due = performance.now() + delay;
  timer = setTimeout(() => {
    due = Infinity;
    draw();
  }, delay);
}

export const redraw = () => schedule(0);

/** For changes that can come in floods. */
export const redrawSoon = () => schedule(CALM_MS);
