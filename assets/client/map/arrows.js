// The direction of flow, once the map is zoomed in far enough to show it.
import { state } from "../store.js";
import { middle } from "./projection.js";
import { colours } from "./symbols.js";

const MOST_LINKS = 1500;
const LEAST_FLOW = 1e-6;

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {import("../store.js").Scene} scene
 * @param {number} size half an arrow's length, in pixels
 */
export function drawArrows(pen, scene, size) {
  const { points, offsets, visible } = scene;
  const { flow, pipeCount } = state.network;
  if (visible.length > MOST_LINKS) return;
  pen.fillStyle = colours().ink;
  for (const link of visible) {
    const [first, last] = [2 * offsets[link], 2 * offsets[link + 1] - 2];
    const length = Math.hypot(points[last] - points[first], points[last + 1] - points[first + 1]);
    if (link >= pipeCount || length < 7 * size || Math.abs(flow[link]) < LEAST_FLOW) continue;
    const [x, y, angle] = middle(scene, link);
    const [dx, dy] = [Math.cos(angle), Math.sin(angle)].map((part) => part * size * Math.sign(flow[link]));
    pen.beginPath();
    pen.moveTo(x + dx, y + dy);
    pen.lineTo(x - dx - 0.8 * dy, y - dy + 0.8 * dx);
    pen.lineTo(x - 0.4 * dx, y - 0.4 * dy);
    pen.lineTo(x - dx + 0.8 * dy, y - dy - 0.8 * dx);
    pen.fill();
  }
}
