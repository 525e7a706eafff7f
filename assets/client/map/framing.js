// Zooming the map to a set of links and nodes, such as a shutdown and its valves.
import { update } from "../session.js";
import { element, state } from "../store.js";
import { holdCamera } from "./focus.js";
import { legendHeight } from "./legend.js";
import { project } from "./projection.js";

/** The pixels left free on each side, for the valves' numbers. */
const MARGIN_PX = 60;
const MAX_ZOOM = 20000;

/** @param {string} argument JSON of the indices `links` and `nodes` to show, and the `layer` that marks them */
export function zoomTo(argument) {
  const { links, nodes, layer } = JSON.parse(argument);
  const { points, offsets, xy } = state.network;
  const places = [
    ...links.flatMap((/** @type {number} */ link) => [...points.subarray(2 * offsets[link], 2 * offsets[link + 1])]),
    ...nodes.flatMap((/** @type {number} */ node) => [xy[2 * node], xy[2 * node + 1]]),
  ];
  const [[left, right], [bottom, top]] = [0, 1].map((axis) => {
    const values = places.filter((_, k) => k % 2 === axis);
    return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  });
  const { clientWidth, clientHeight } = element("map");
  const { width, height, scale, zoom } = project(clientWidth, clientHeight - legendHeight(clientWidth));
  const fitting = Math.min((width - 2 * MARGIN_PX) / (right - left), (height - 2 * MARGIN_PX) / (top - bottom));
  const camera = [(left + right) / 2, (bottom + top) / 2, Math.min(Math.max((zoom * fitting) / scale, 0.5), MAX_ZOOM)];
  if (layer !== state.view.layer) holdCamera();
  update({ layer, camera: camera.map((value) => Number(value.toPrecision(7))) });
}
