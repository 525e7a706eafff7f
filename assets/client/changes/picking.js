// What a click on the map picks while changes are being made. The tool in hand decides between a junction and its pipes.
import { nearestLink, nearestNode } from "../map/projection.js";
import { showsJunctions } from "../map/strokes.js";
import { element, state } from "../store.js";

const EXACT_HIT_PX = 4;
/** The verb of the change that the editor's form is for, or "". */
export const tool = { verb: "" };

export const isEditing = () => !element("change-editor").hidden;

/**
 * @param {import("../store.js").Scene} scene @param {number} x @param {number} y @param {number} reach in pixels
 * @returns {[boolean, number] | null} whether it is a node, and its index
 */
export function targetForTool(scene, x, y, reach) {
  const wantsNode = tool.verb === "pipe" || tool.verb === "demand";
  const nodeReach = wantsNode ? reach + 4 : showsJunctions(scene) ? EXACT_HIT_PX : 0;
  const node = nearestNode(scene, x, y, nodeReach, (/** @type {number} */ each) => tool.verb === "pipe" || !state.network.nodeKind[each]);
  const link = node < 0 && tool.verb !== "pipe" ? nearestLink(scene, x, y, reach) : -1;
  return node >= 0 ? [true, node] : link >= 0 ? [false, link] : null;
}
