// Changes on the map: those in force as a halo under the pipes, and proposed ones dashed over them.
import { nodeAt } from "../map/projection.js";
import { repaint } from "../map/repaint.js";
import { circle, colours, drawCross, drawSymbol } from "../map/symbols.js";
import { on, state } from "../store.js";
import { changesInForce, indexOfId, wordsOf } from "./text.js";

/** @typedef {import("../store.js").Scene} Scene */
/** @typedef {{ verb: string, link: number, nodes: number[] }} Mark `link` is −1 if it has none */

const RING_PX = 11;
const TWIN_OFFSET_PX = 6;
/** @type {{ inForce: Mark[], proposed: Mark[] }} */
const marks = { inForce: [], proposed: [] };

/** The mark of each change whose elements the network has. @param {string[]} texts @returns {Mark[]} */
function marksOf(texts) {
  const { linkIds, nodeIds } = state.network;
  return texts.map(wordsOf).flatMap(([verb, ...words]) => {
    const isOnLink = verb !== "pipe" && verb !== "demand";
    const named = { pipe: words.slice(1, 3), valve: words.slice(1, 2), demand: words.slice(0, 1) }[verb] ?? [];
    const mark = { verb, link: isOnLink ? indexOfId(linkIds, words[0]) : -1, nodes: named.map((id) => indexOfId(nodeIds, id)) };
    return verb === "peak" || mark.nodes.includes(-1) || (isOnLink && mark.link < 0) ? [] : [mark];
  });
}

/** A mark's line in pixels; a valve's starts at its node. @param {Scene} scene @param {Mark} mark */
function cornersOf(scene, { link, nodes }) {
  if (link < 0) return nodes.map((node) => nodeAt(scene, node));
  const corners = [];
  for (let k = scene.offsets[link]; k < scene.offsets[link + 1]; k++) corners.push([scene.points[2 * k], scene.points[2 * k + 1]]);
  return nodes[0] === state.network.linkEnd[link] ? corners.reverse() : corners;
}

/** @param {CanvasRenderingContext2D} pen @param {number[][]} corners @param {number} aside in pixels */
function strokeLine(pen, corners, aside = 0) {
  const [[x, y], [u, v]] = [corners[0], corners[corners.length - 1]];
  const share = aside / (Math.hypot(u - x, v - y) || 1);
  pen.stroke(new Path2D(`M${corners.map(([a, b]) => [a + share * (y - v), b + share * (u - x)]).join("L")}`));
}

/** @param {CanvasRenderingContext2D} pen @param {number} x @param {number} y @param {number} radius */
function strokeRing(pen, x, y, radius) {
  pen.beginPath();
  circle(pen, x, y, radius);
  pen.stroke();
}

/** A mark's symbol, and a ring if it would be overlooked. @param {CanvasRenderingContext2D} pen @param {Scene} scene @param {Mark} mark @param {number} size */
function drawSign(pen, scene, mark, size) {
  const corners = cornersOf(scene, mark);
  const [[x, y], [u, v]] = [corners[0], corners[corners.length - 1]];
  const extent = Math.hypot(u - x, v - y);
  pen.lineWidth = 2 * size;
  if (mark.verb === "valve") {
    const [angle, along] = [Math.atan2(corners[1][1] - y, corners[1][0] - x), Math.min(11, 0.4 * extent)];
    const [a, b] = [x + along * Math.cos(angle), y + along * Math.sin(angle)];
    drawSymbol(pen, "Valve", a, b, 4.5 * size, angle);
    return strokeRing(pen, a, b, 0.8 * RING_PX * size);
  }
  const half = (corners.length - 1) / 2;
  const [a, b] = [0, 1].map((axis) => (corners[Math.floor(half)][axis] + corners[Math.ceil(half)][axis]) / 2);
  if (extent < 2 * RING_PX) strokeRing(pen, a, b, (mark.verb === "demand" ? 0.8 * RING_PX : RING_PX + extent / 4) * size);
  if (mark.verb === "close") drawCross(pen, a, b, 5 * size);
  if (mark.verb === "demand") pen.stroke(new Path2D(`M${a - 5 * size} ${b}h${10 * size}M${a} ${b - 5 * size}v${10 * size}`));
}

/** @param {Mark} mark */
const isLine = ({ verb }) => verb !== "valve" && verb !== "demand";

/** Under the pipes, whose colours stay legible. @param {CanvasRenderingContext2D} pen @param {Scene} scene @param {number} size */
export function drawChangeHalos(pen, scene, size) {
  pen.save();
  Object.assign(pen, { strokeStyle: colours().marks.gain, lineWidth: 11 * size, lineCap: "round", lineJoin: "round", globalAlpha: 0.45 });
  for (const mark of marks.inForce.filter(isLine)) strokeLine(pen, cornersOf(scene, mark));
  pen.restore();
}

/** @param {CanvasRenderingContext2D} pen @param {Scene} scene @param {number} size */
export function drawChangeSigns(pen, scene, size) {
  pen.save();
  Object.assign(pen, { strokeStyle: colours().marks.gain, lineCap: "butt", lineJoin: "round" });
  for (const mark of marks.inForce) drawSign(pen, scene, mark, size);
  for (const mark of marks.proposed) {
    const aside = mark.verb === "twin" ? TWIN_OFFSET_PX * size : 0;
    if (isLine(mark)) {
      Object.assign(pen, { strokeStyle: colours().paper, lineWidth: 7 * size });
      strokeLine(pen, cornersOf(scene, mark), aside);
      Object.assign(pen, { strokeStyle: colours().marks.gain, lineWidth: 4 * size });
      pen.setLineDash([7 * size, 3 * size]);
      strokeLine(pen, cornersOf(scene, mark), aside);
      pen.setLineDash([]);
    }
    drawSign(pen, scene, mark, size);
  }
  pen.restore();
}

/** @returns {[(pen: CanvasRenderingContext2D, x: number, y: number) => void, string][]} the legend's key, if one is needed */
export function changeKeys() {
  /** @type {(pen: CanvasRenderingContext2D, x: number, y: number) => void} */
  const halo = (pen, x, y) => {
    pen.save();
    Object.assign(pen, { strokeStyle: colours().marks.gain, lineWidth: 8, lineCap: "round", globalAlpha: 0.45 });
    pen.stroke(new Path2D(`M${x + 4} ${y}h10`));
    pen.restore();
  };
  return marks.inForce.length ? [[halo, "Your changes"]] : [];
}

/** The JSON of what an element proposes: see layouts/studies/improve/proposals.py. @param {EventTarget | null} target */
function proposalOf(target) {
  const holder = target instanceof Element && target.closest("[data-proposes], [data-rows-propose]");
  if (!(holder instanceof HTMLElement && target instanceof Element)) return "";
  const row = parseInt(target.closest(".ag-row")?.getAttribute("row-id") ?? "");
  return holder.dataset.proposes ?? JSON.stringify(JSON.parse(holder.dataset.rowsPropose ?? "[]")[row] ?? []);
}

export function startMarks() {
  let drawn = "";
  /** @param {EventTarget | null} target hovered or focused just now */
  const propose = (target) => {
    const proposal = proposalOf(target) || proposalOf(document.activeElement);
    if (proposal === drawn || !state.network) return;
    drawn = proposal;
    marks.proposed = marksOf(JSON.parse(proposal || "[]"));
    repaint();
  };
  for (const type of ["pointerover", "focusin"]) document.addEventListener(type, ({ target }) => propose(target));
  document.addEventListener("focusout", ({ relatedTarget }) => propose(relatedTarget));
  on("network", () => {
    drawn = "";
    Object.assign(marks, { inForce: marksOf(changesInForce(state.view)), proposed: [] });
  });
}
