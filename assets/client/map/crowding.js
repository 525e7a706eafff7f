// How much of the network a label would hide.

const CELL = 8;
/** @type {WeakMap<object, Uint8Array>} */
const known = new WeakMap();

/** @param {import("../store.js").Scene} scene */
function covered(scene) {
  const { points, offsets, visible, width, height } = scene;
  const columns = Math.ceil(width / CELL);
  const cells = new Uint8Array(columns * Math.max(Math.ceil(height / CELL), 0));
  for (const link of visible) {
    for (let k = 2 * offsets[link]; k < 2 * offsets[link + 1] - 2; k += 2) {
      const dx = points[k + 2] - points[k];
      const dy = points[k + 3] - points[k + 1];
      const steps = Math.min(Math.ceil((Math.abs(dx) + Math.abs(dy)) / CELL), 400) || 1;
      for (let step = 0; step <= steps; step++) {
        const x = points[k] + (dx * step) / steps;
        const y = points[k + 1] + (dy * step) / steps;
        if (x >= 0 && y >= 0 && x < width && y < height) cells[Math.floor(y / CELL) * columns + Math.floor(x / CELL)] = 1;
      }
    }
  }
  known.set(scene, cells);
  return cells;
}

/**
 * The share of a box that has pipes in it.
 * @param {import("../store.js").Scene} scene
 * @param {{x: number, y: number, width: number, height: number}} box
 */
export function crowding(scene, { x, y, width, height }) {
  const [cells, columns] = [known.get(scene) ?? covered(scene), Math.ceil(scene.width / CELL)];
  let [full, all] = [0, 0];
  for (let row = Math.floor(y / CELL); row * CELL < y + height; row++) {
    for (let column = Math.floor(x / CELL); column * CELL < x + width; column++, all++) full += cells[row * columns + column];
  }
  return full / all;
}
