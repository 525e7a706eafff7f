// From the network's coordinates to pixels, and from a pixel to the nearest pipe or node.
import { state } from "../store.js";

const MARGIN = 26;
let last = null;

/** The camera is [x, y, zoom], with zoom 1 for the whole network. `height` leaves out the legend. */
export function project(width, height) {
  const { network } = state;
  const [x, y, zoom] = state.view.camera ?? [0, 0, 1];
  const key = String([width, height, x, y, zoom]);
  if (last?.key === key && last.network === network) return last;

  const fit = Math.min((width - 2 * MARGIN) / network.extent[0], (height - 2 * MARGIN) / network.extent[1], 1e6);
  const scale = Math.max(fit, 1) * zoom;
  const toPixels = (points) => points.map((value, k) => (k % 2 ? height / 2 - (value - y) * scale : width / 2 + (value - x) * scale));
  const [points, nodes, { offsets }] = [toPixels(network.points), toPixels(network.xy), network];
  const visible = [];
  for (let link = 0; link + 1 < offsets.length; link++) {
    let beyond = 15; // the edges that all its corners lie beyond
    for (let k = 2 * offsets[link]; k < 2 * offsets[link + 1]; k += 2) {
      beyond &= (points[k] < 0) | ((points[k] > width) << 1) | ((points[k + 1] < 0) << 2) | ((points[k + 1] > height) << 3);
    }
    if (!beyond) visible.push(link);
  }
  return (last = { key, network, width, height, x, y, zoom, scale, points, nodes, offsets, visible });
}

/** A point on a link's middle segment, and that segment's angle. */
export function middle({ points, offsets }, link) {
  const k = 2 * ((offsets[link] + offsets[link + 1] - 2) >> 1);
  const [x, y, u, v] = points.subarray(k, k + 4);
  return [(x + u) / 2, (y + v) / 2, Math.atan2(v - y, u - x)];
}

export const nodeAt = ({ nodes }, node) => [nodes[2 * node], nodes[2 * node + 1]];

export function nearestLink({ points, offsets, visible }, x, y, reach) {
  let best = -1;
  for (const link of visible) {
    for (let k = 2 * offsets[link]; k < 2 * offsets[link + 1] - 2; k += 2) {
      const [dx, dy] = [points[k + 2] - points[k], points[k + 3] - points[k + 1]];
      const along = Math.min(Math.max(((x - points[k]) * dx + (y - points[k + 1]) * dy) / (dx * dx + dy * dy || 1), 0), 1);
      const distance = Math.hypot(points[k] + along * dx - x, points[k + 1] + along * dy - y);
      if (distance < reach) [best, reach] = [link, distance];
    }
  }
  return best;
}

export function nearestNode({ nodes }, x, y, reach, counts) {
  let best = -1;
  for (let node = 0; 2 * node < nodes.length; node++) {
    const distance = Math.abs(nodes[2 * node] - x) < reach ? Math.hypot(nodes[2 * node] - x, nodes[2 * node + 1] - y) : reach;
    if (distance < reach && counts(node)) [best, reach] = [node, distance];
  }
  return best;
}
