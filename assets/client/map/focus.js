// Bringing what a study is about into view, unless it can be read where it is.
import { update } from "../session.js";
import { changes, state } from "../store.js";

let changed = changes();
/** @type {{network: string, from: number[] | null, to: string} | null} the move that was made for a focus */
let move = null;
/** A link that was saved with a camera keeps it. */
let linked = /[#&]camera=/.test(location.hash) && location.hash;
let held = false;

/** Let the next new focus leave the camera where it is. */
export const holdCamera = () => (held = true);

/**
 * Go to a new focus. Once there is none, go back, unless the user has moved the camera since.
 * @param {import("../store.js").Scene} scene
 */
export function followFocus(scene) {
  const { network, camera, layer } = state.view;
  if (move && (move.network !== network || move.to !== String(camera))) move = null;
  if (state.frame.focus.length) {
    const next = cameraForFocus(scene)?.map((value) => Number(value.toPrecision(7)));
    if (!next) return;
    move = { network, from: move ? move.from : camera, to: String(next) };
    update({ camera: next });
  } else if (state.frame.layer === layer) {
    if (move) update({ camera: move.from });
    [move, changed] = [null, changes()];
  }
}

/**
 * @param {import("../store.js").Scene} scene
 * @returns {number[] | null} the camera to go to, if the frame's focus is new and needs one
 */
function cameraForFocus({ points, offsets, width, height, x, y, zoom, scale }) {
  const { focus, subject } = state.frame;
  if (!changed(state.view.network + (subject || focus.length + String(focus.subarray(0, 200))))) return null;
  const stays = held || (linked && new URLSearchParams(linked).get("layer") === state.frame.layer);
  linked = held = false;
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const link of focus) {
    for (let k = 2 * offsets[link]; k < 2 * offsets[link + 1]; k += 2) {
      [left, right] = [Math.min(left, points[k]), Math.max(right, points[k])];
      [top, bottom] = [Math.min(top, points[k + 1]), Math.max(bottom, points[k + 1])];
    }
  }
  const share = Math.max((right - left) / width, (bottom - top) / height);
  const inside = left > 20 && top > 20 && right < width - 20 && bottom < height - 20;
  if (stays || (inside && share > 0.4)) return null;
  const closest = Math.max(Math.sqrt(state.network.pipeCount / 30), 1);
  const next = Math.min(Math.max((zoom * 0.75) / share, 1), Math.max(closest, Math.min((zoom * 0.1) / share, 20 * closest)));
  return next === 1 ? [0, 0, 1] : [x + ((left + right - width) / 2) / scale, y - ((top + bottom - height) / 2) / scale, next];
}
