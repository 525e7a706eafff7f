// Bringing what a study is about into view, unless it can be read where it is.
import { changes, state } from "../store.js";

const changed = changes();
/** A link that was saved with a camera keeps it. */
let linked = /[#&]camera=/.test(location.hash) && location.hash;

/**
 * @param {import("../store.js").Scene} scene
 * @returns {number[] | null} the camera to go to, if the frame has a new focus that needs one
 */
export function cameraForFocus({ points, offsets, width, height, x, y, zoom, scale }) {
  const { focus } = state.frame;
  if (!focus.length || !changed(state.view.network + String(focus.subarray(0, 200)))) return null;
  const fromLink = linked && new URLSearchParams(linked).get("layer") === state.frame.layer;
  linked = false;
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const link of focus) {
    for (let k = 2 * offsets[link]; k < 2 * offsets[link + 1]; k += 2) {
      [left, right] = [Math.min(left, points[k]), Math.max(right, points[k])];
      [top, bottom] = [Math.min(top, points[k + 1]), Math.max(bottom, points[k + 1])];
    }
  }
  const share = Math.max((right - left) / width, (bottom - top) / height);
  const inside = left > 20 && top > 20 && right < width - 20 && bottom < height - 20;
  if (fromLink || (inside && share > 0.15)) return null;
  const closest = Math.max(Math.sqrt(state.network.pipeCount / 30), 1);
  const next = Math.min(Math.max((zoom * 0.6) / share, 1), Math.max(closest, Math.min((zoom * 0.1) / share, 20 * closest)));
  return next === 1 ? [0, 0, 1] : [x + ((left + right - width) / 2) / scale, y - ((top + bottom - height) / 2) / scale, next];
}
