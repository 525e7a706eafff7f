// The mouse and fingers on the map: drag, wheel, pinch, hover and click.
import { isEditing, targetForTool } from "../changes/picking.js";
import { firstOfMain, mainExtent, mainTitle } from "../mains.js";
import { select, update } from "../session.js";
import { element, number, state, whole } from "../store.js";
import { noteOn } from "../words.js";
import { showsJunctions } from "./strokes.js";
import { badgeAt } from "./overlay.js";
import { nearestLink, nearestNode } from "./projection.js";
import { reroutingNote } from "./rerouting.js";
import { shutting } from "./shutting.js";
import { spotAt } from "./spots.js";
import { linkKindName, nodeKindName } from "./symbols.js";

/** [isNode, index] of what is under a pixel, or null. */
function target(scene, x, y, reach = 10) {
  if (y > scene.height) return null;
  if (isEditing()) return targetForTool(scene, x, y, reach);
  if (badgeAt(x, y)) return [badgeAt(x, y)];
  const { onNodes } = state.frame;
  const ofStudy = state.frame.layer in state.setup.studyOfLayer;
  const drawn = (node) => onNodes || (!ofStudy && (showsJunctions(scene) || state.network.nodeKind[node]));
  const node = nearestNode(scene, x, y, onNodes ? reach + 2 : 4, drawn);
  const link = node < 0 ? nearestLink(scene, x, y, reach) : -1;
  return node >= 0 ? [true, node] : link >= 0 ? [false, link] : null;
}

function describe(isNode, index) {
  if (isNode.title) return [isNode.title];
  const { network, frame } = state;
  const name = isNode
    ? `${nodeKindName(network.nodeKind[index])} ${network.nodeIds[index]}`
    : `${linkKindName(network.linkKind[index])} ${network.linkIds[index]}`;
  if (!isNode && index >= network.pipeCount) return [name, reroutingNote(index)];
  const value = isNode === frame.onNodes ? frame.values[index] : NaN;
  const ranked = frame.layer === "influence" && value > 0;
  const ofMain = !isNode && frame.onMains && network.mainOf[index] >= 0;
  const rank = frame.ranks[ofMain ? firstOfMain(index) : index];
  return [
    ofMain ? mainTitle(index) : name,
    ofMain ? `${mainExtent(index)}; this is pipe ${network.linkIds[index]}` : "",
    Number.isNaN(value) || !frame.legend.ticks.length ? "" : `${frame.legend.title}: ${number(value)}`,
    ranked && rank ? `Rank ${whole(rank)}` : "",
    isNode ? "" : reroutingNote(index),
    noteOn(index, isNode)[1],
  ];
}

function hover(canvas, found, x, y) {
  const label = element("tooltip");
  label.classList.toggle("shown", Boolean(found));
  canvas.style.cursor = found ? "pointer" : "";
  if (!found) return;
  label.textContent = describe(...found).filter(Boolean).join("\n");
  label.style.left = `${Math.max(Math.min(x + 14, canvas.clientWidth - label.offsetWidth - 4), 0)}px`;
  label.style.top = `${y + 18 + label.offsetHeight > canvas.clientHeight ? y - label.offsetHeight - 10 : y + 18}px`;
}

export function listenToPointer(canvas, { scene, pan, zoomBy }) {
  const down = new Map();
  let travelled = 0;
  const slack = (pointerType) => (pointerType === "touch" ? 10 : 4);
  const listen = (name, handle) =>
    canvas.addEventListener(name, (event) => state.frame && handle(event, event.offsetX, event.offsetY), { passive: false });

  listen("pointerdown", ({ pointerId }, x, y) => {
    canvas.setPointerCapture(pointerId);
    down.set(pointerId, [x, y]);
    travelled = 0;
  });
  listen("pointermove", ({ pointerId, pointerType }, x, y) => {
    if (!down.has(pointerId)) return hover(canvas, spotAt(x, y) && !badgeAt(x, y) ? [spotAt(x, y)] : target(scene(), x, y), x, y);
    const [fromX, fromY] = down.get(pointerId);
    const other = [...down].find(([id]) => id !== pointerId)?.[1];
    down.set(pointerId, [x, y]);
    travelled += Math.hypot(x - fromX, y - fromY);
    if (travelled < slack(pointerType)) return;
    hover(canvas, null);
    if (other) zoomBy(Math.hypot(x - other[0], y - other[1]) / (Math.hypot(fromX - other[0], fromY - other[1]) || 1), ...other);
    else pan(x - fromX, y - fromY);
  });
  listen("pointerup", ({ pointerId, pointerType, button, shiftKey }, x, y) => {
    if (!down.delete(pointerId) || travelled >= slack(pointerType) || button) return;
    const node = spotAt(x, y)?.node;
    if (node && !badgeAt(x, y)) return select({ node });
    const [isNode, index] = target(scene(), x, y, pointerType === "touch" ? 22 : 10) ?? [false, Infinity];
    const { nodeIds, linkIds } = state.network;
    if (isNode.change) return update(isNode.change);
    if (state.frame.subject && !isNode && index < linkIds.length) return update(shutting(linkIds[index], shiftKey));
    if (shiftKey) return;
    select(isNode ? { node: nodeIds[index] } : index < linkIds.length ? { pipe: linkIds[index] } : {});
  });
  listen("pointercancel", ({ pointerId }) => down.delete(pointerId));
  listen("pointerleave", () => hover(canvas, null));
  listen("dblclick", (_, x, y) => zoomBy(2, x, y));
  listen("wheel", (event, x, y) => {
    event.preventDefault();
    hover(canvas, null);
    zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), x, y);
  });
}
