// Requests to paint the map again, merged into one for each animation frame.

let paint = () => {};
let scheduled = false;

/** @param {() => void} painter */
export const setPainter = (painter) => (paint = painter);

export function repaint() {
  if (scheduled) return;
  scheduled = true;
  requestAnimationFrame(() => {
    scheduled = false;
    paint();
  });
}
