// What the page knows lives here and in the views' modules, never in the DOM.
// So nothing typed is lost when a view is left, or drawn again.

const store = new Map();
const afterwards = [];
let draw = () => {};
let [queued, frame] = [false, 0];

/** The state under this key, made at first use. It lasts until `forget`, or the tab closes. */
export function kept(key, make) {
  if (!store.has(key)) store.set(key, make());
  return store.get(key);
}

export const forget = (key) => store.delete(key);

export function drawWith(drawPage) {
  draw = drawPage;
}

/** Draws the page before the browser next paints or takes a key. */
export function redraw() {
  if (queued) return;
  queued = true;
  queueMicrotask(() => {
    queued = false;
    draw();
    for (const act of afterwards.splice(0)) act();
  });
}

/** For prices, which can come faster than they can be seen. */
export function redrawSoon() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    redraw();
  });
}

export function afterDrawing(act) {
  afterwards.push(act);
  redraw();
}

export const focusOn = (selector) => afterDrawing(() => document.querySelector(selector)?.focus());
