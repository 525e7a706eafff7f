// Many links as lines, and many nodes as dots, in the pen's present style.
import { nodeAt } from "./projection.js";
import { circle } from "./symbols.js";

/** @typedef {import("../store.js").Scene} Scene */

const BATCH = 16; // lines a stroke; a software renderer slows down sharply on long paths

/** @param {Scene} scene */
export const showsJunctions = (scene) => scene.visible.length < 700;

/** @param {CanvasRenderingContext2D} pen @param {Scene} scene @param {ArrayLike<number>} links */
export function strokeLinks(pen, { points, offsets }, links) {
  for (let first = 0; first < links.length; first += BATCH) {
    pen.beginPath();
    for (let n = first; n < Math.min(first + BATCH, links.length); n++) {
      const [start, end] = [2 * offsets[links[n]], 2 * offsets[links[n] + 1]];
      pen.moveTo(points[start], points[start + 1]);
      for (let k = start + 2; k < end; k += 2) pen.lineTo(points[k], points[k + 1]);
    }
    pen.stroke();
  }
}

/** @param {CanvasRenderingContext2D} pen @param {Scene} scene @param {Iterable<number>} nodes @param {number} radius */
export function dots(pen, scene, nodes, radius) {
  for (const node of nodes) {
    const [x, y] = nodeAt(scene, node);
    if (x < 0 || y < 0 || x > scene.width || y > scene.height) continue;
    if (radius < 2 && !showsJunctions(scene)) pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    else {
      pen.beginPath();
      circle(pen, x, y, radius);
      pen.fill();
    }
  }
}
