// Where flow rises, falls and reverses if the selected pipe or main is closed (see layouts/ranking/selection.py).
import { number, state, units } from "../store.js";
import { strokeLinks } from "./strokes.js";
import { colours } from "./symbols.js";

const KINDS = ["rises", "falls", "reverses"];
const WIDTHS = 5;
const colourOf = (/** @type {number} */ kind) => [colours().series[1], colours().series[0], colours().marks.turned][kind];

/**
 * The heat map fades, since its colours would be taken for these.
 * @param {CanvasRenderingContext2D} pen @param {import("../store.js").Scene} scene @param {number} weight
 */
export function drawRerouting(pen, scene, weight) {
  const { closed, rerouted, reroutedHow, flowBefore, flowAfter, whole } = state.frame;
  if (closed === null) return;
  Object.assign(pen, { fillStyle: colours().paper, globalAlpha: 0.72, lineCap: "round" });
  pen.fillRect(0, 0, scene.width, scene.height);
  pen.globalAlpha = 1;

  /** @type {number[][]} by width, then by kind */
  const groups = [];
  const carried = Math.abs(state.network.flow[closed]);
  for (const [k, link] of rerouted.entries()) {
    const share = Math.min(Math.abs(flowAfter[k] - flowBefore[k]) / carried, 0.99);
    (groups[Math.floor(WIDTHS * Math.sqrt(share)) * KINDS.length + reroutedHow[k]] ??= []).push(link);
  }
  groups.forEach((links, group) => {
    pen.strokeStyle = colourOf(group % KINDS.length);
    pen.lineWidth = weight * (1.3 + Math.floor(group / KINDS.length));
    strokeLinks(pen, scene, links);
  });
  for (const [colour, width] of [[colours().selected, 5 * weight + 6], [colours().ink, 2 * weight]]) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    strokeLinks(pen, scene, whole);
  }
}

/** @returns {[(pen: CanvasRenderingContext2D, x: number, y: number) => void, string][]} how to draw each key, and its name */
export function reroutingKeys() {
  const kinds = [...KINDS.keys()].filter((kind) => state.frame.reroutedHow?.includes(kind));
  return kinds.map((kind, k) => [
    (pen, x, y) => {
      pen.fillStyle = colourOf(kind);
      pen.fillRect(x, y - 2, 18, 4);
    },
    `${k ? "Flow" : "If closed, flow"} ${KINDS[kind]}`,
  ]);
}

/**
 * What the closure does to one link, for its hover label; "" if nothing.
 * @param {number} link
 */
export function reroutingNote(link) {
  const { rerouted, reroutedHow, flowBefore, flowAfter } = state.frame;
  const [k, { name, size }] = [rerouted.indexOf(link), units().flow];
  const shown = (/** @type {number} */ flow) => number(Number((Math.abs(flow) / size).toFixed(2)));
  return k < 0 ? "" : `With the selection closed, its flow ${KINDS[reroutedHow[k]]}: ${shown(flowBefore[k])} → ${shown(flowAfter[k])} ${name}`;
}
