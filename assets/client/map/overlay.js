// What a study marks on the map (see layouts/map/overlay.py): links, nodes, and valves with their numbers.
import { changeKeys } from "../changes/marks.js";
import { state } from "../store.js";
import { drawTankLevels, membersNow } from "./hours.js";
import { dots, showsJunctions, strokeLinks } from "./strokes.js";
import { middle, nodeAt } from "./projection.js";
import { drawSpots, spotKeys } from "./spots.js";
import { circle, colours, drawSymbol, font } from "./symbols.js";

/** @typedef {import("../store.js").Scene} Scene */
/** @typedef {{link: number, node: number, text: string, style: string, title: string, change: object}} Badge */
/** @type {{x: number, y: number, badge: Badge}[]} */
let placed = [];
/** The way each badge went from its valve, which it keeps while the frame's subject and the scale do. */
let kept = { key: "", ways: new Map() };

/**
 * Set the pen for a kind of mark.
 * @param {CanvasRenderingContext2D} pen @param {string} shape @param {string} colour @param {number} weight
 */
function useMark(pen, shape, colour, weight) {
  pen.strokeStyle = pen.fillStyle = colours().marks[colour];
  pen.lineWidth = { band: 3 * weight + 3, main: 2 * weight + 1.2, span: 1.5 * weight + 2, line: 1.2 * weight + 0.6 }[shape] ?? 1.6;
  pen.lineCap = "round";
}

/**
 * @param {CanvasRenderingContext2D} pen @param {Scene} scene @param {number} weight
 * @param {boolean} under whether to draw what lies under the pipes, or what lies over them
 */
export function drawLit(pen, scene, weight, under) {
  for (const [k, [, shape, colour, timed]] of [...state.frame.lit.entries()].reverse()) {
    const members = membersNow(state.frame[`lit${k}`], timed, shape);
    if ((shape === "band" && !state.frame.even) !== under) continue;
    useMark(pen, shape, colour, weight);
    if (under) pen.lineWidth += 2 * weight;
    if (shape === "dot") dots(pen, scene, members, Math.max(2.8 * weight, 1.6));
    else if (shape === "site") for (const node of members) drawSite(pen, nodeAt(scene, node), Math.max(7, 5 * weight));
    else if (shape === "span") drawSpans(pen, scene, members);
    else if (shape !== "ring") strokeLinks(pen, scene, members);
    else {
      pen.lineWidth = Math.min(1.6, 0.6 + weight);
      for (const node of members) {
        const [x, y] = nodeAt(scene, node);
        pen.beginPath();
        circle(pen, x, y, Math.max(2.8 * weight, 2));
        pen.stroke();
      }
    }
  }
}

/**
 * Dashed lines that are no links. One too short to be seen gets a ring.
 * @param {CanvasRenderingContext2D} pen @param {Scene} scene @param {ArrayLike<number>} nodes in pairs
 */
function drawSpans(pen, scene, nodes) {
  for (let k = 0; k < nodes.length; k += 2) {
    const [[x, y], [u, v]] = [nodeAt(scene, nodes[k]), nodeAt(scene, nodes[k + 1])];
    pen.save();
    pen.lineCap = "butt";
    pen.setLineDash([6, 3]);
    pen.stroke(new Path2D(`M${x} ${y}L${u} ${v}`));
    pen.lineWidth = 2;
    pen.setLineDash([]);
    pen.beginPath();
    if (Math.hypot(u - x, v - y) < 14) circle(pen, (x + u) / 2, (y + v) / 2, 9);
    pen.stroke();
    pen.restore();
  }
}

/**
 * A cross on a square, for a critical customer. It is in ink, to stand out among the dots.
 * @param {CanvasRenderingContext2D} pen @param {number[]} at @param {number} radius
 */
function drawSite(pen, [x, y], radius) {
  const arm = 0.58 * radius;
  pen.save();
  [pen.strokeStyle, pen.lineWidth, pen.lineCap] = [colours().paper, 0.3 * radius, "butt"];
  pen.fillStyle = colours().ink;
  pen.strokeRect(x - radius, y - radius, 2 * radius, 2 * radius);
  pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
  pen.stroke(new Path2D(`M${x - arm} ${y}h${2 * arm}M${x} ${y - arm}v${2 * arm}`));
  pen.restore();
}

/**
 * Where a valve is drawn: a little way along its link from its node.
 * @param {Scene} scene @param {number} link @param {number} node
 */
function valveAt(scene, link, node) {
  if (node < 0) return middle(scene, link);
  const { points, offsets } = scene;
  const [[x, y], first, last] = [nodeAt(scene, node), 2 * offsets[link], 2 * offsets[link + 1] - 2];
  const away = (/** @type {number} */ k) => Math.hypot(points[k] - x, points[k + 1] - y);
  const next = away(first) <= away(last) ? first + 2 : last - 2;
  const angle = Math.atan2(points[next + 1] - y, points[next] - x);
  const distance = Math.min(11, 0.4 * Math.max(away(first), away(last)));
  return [x + distance * Math.cos(angle), y + distance * Math.sin(angle), angle];
}

/**
 * @param {CanvasRenderingContext2D} pen @param {string} style @param {string} text
 * @param {number} x @param {number} y @param {number} radius
 */
function drawBadge(pen, style, text, x, y, radius) {
  const { ink, paper, muted, marks } = colours();
  pen.fillStyle = { solid: ink, failed: marks.dry, opened: marks.gain, work: colours().accent }[style] ?? paper;
  [pen.strokeStyle, pen.lineWidth] = [{ hollow: muted, kept: ink, closed: marks.gain }[style] ?? paper, 1.2];
  pen.beginPath();
  circle(pen, x, y, radius);
  pen.fill();
  pen.stroke();
  Object.assign(pen, { fillStyle: { hollow: ink, kept: ink, closed: marks.gain }[style] ?? paper, font: font(1.25 * radius, 700), textAlign: "center" });
  pen.fillText(text, x, y + 0.44 * radius, 1.7 * radius);
  pen.textAlign = "left";
  pen.strokeStyle = ink;
  if (style !== "failed" || text === "×") return;
  // The ends of a cross, which leave the number legible.
  for (const [u, v] of [[1, 1], [1, -1], [-1, 1], [-1, -1]]) {
    pen.stroke(new Path2D(`M${x + 0.55 * u * radius} ${y + 0.55 * v * radius}L${x + u * radius} ${y + v * radius}`));
  }
}

/** @param {CanvasRenderingContext2D} pen @param {Scene} scene @param {number} size */
export function drawValves(pen, scene, size) {
  const { valves, badges } = state.frame;
  const inSight = new Set(showsJunctions(scene) && scene.visible.length < 400 ? scene.visible : []);
  pen.globalAlpha = 0.55;
  for (let k = 0; inSight.size && k < valves.length; k += 2) {
    if (!inSight.has(valves[k])) continue;
    const [x, y, angle] = valveAt(scene, valves[k], valves[k + 1]);
    drawSymbol(pen, "Valve", x, y, 3 * size, angle);
  }
  pen.globalAlpha = 1;
  drawSpots(pen, scene, size, showsJunctions(scene));
  const radius = 9 * size;
  const spots = badges.map((/** @type {Badge} */ { link, node }) => valveAt(scene, link, node));
  const key = `${state.frame.subject || state.frame.serial} ${state.view.network} ${scene.scale} ${size}`;
  if (kept.key !== key) kept = { key, ways: new Map() };
  const nameOf = (/** @type {number} */ k) => `${badges[k].link} ${badges[k].node}`;
  const isNew = (/** @type {number} */ k) => Number(!kept.ways.has(nameOf(k)));
  placed = [];
  for (const k of [...spots.keys()].sort((a, b) => isNew(a) - isNew(b))) {
    const [x, y, angle] = spots[k];
    const turns = [1, -1, 0.5, -0.5, 0, 1.5, -1.5].map((turn) => angle + (turn * Math.PI) / 2);
    const places = [2, 3.5, 5].flatMap((far) => turns.map((turn) => [x + far * radius * Math.cos(turn), y + far * radius * Math.sin(turn)]));
    const isFree = (/** @type {number[]} */ [u, v]) =>
      placed.every((other) => Math.hypot(other.x - u, other.y - v) > 2.1 * radius) &&
      spots.every((/** @type {number[]} */ [a, b]) => Math.hypot(a - u, b - v) > 1.6 * radius);
    if (isNew(k)) kept.ways.set(nameOf(k), Math.max(places.findIndex(isFree), 0));
    const [u, v] = places[kept.ways.get(nameOf(k))];
    [pen.strokeStyle, pen.lineWidth] = [colours().ink, 1];
    pen.stroke(new Path2D(`M${x} ${y}L${u} ${v}`));
    drawSymbol(pen, "Valve", x, y, 5 * size, angle);
    placed.push({ x: u, y: v, badge: badges[k] });
  }
  drawTankLevels(pen, scene, size);
  for (const { x, y, badge } of placed) drawBadge(pen, badge.style, badge.text, x, y, radius);
}

/** @param {number} x @param {number} y */
export const badgeAt = (x, y) => placed.find((spot) => Math.hypot(spot.x - x, spot.y - y) < 13)?.badge;

/** The boxes that labels should keep clear of. */
export const badgeBoxes = () => placed.map(({ x, y }) => ({ x: x - 9, y: y - 9, width: 18, height: 18 }));

/** @returns {[(pen: CanvasRenderingContext2D, x: number, y: number) => void, string][]} how to draw each key, and its name */
export function overlayKeys() {
  /** @type {(shape: string, colour: string) => (pen: CanvasRenderingContext2D, x: number, y: number) => void} */
  const mark = (shape, colour) => (pen, x, y) => {
    const path = new Path2D(shape === "dot" || shape === "ring" ? `M${x + 5} ${y}a4 4 0 1 0 0-0.01` : `M${x + 3} ${y}h12`);
    useMark(pen, shape, colour, 1);
    if (shape === "site") drawSite(pen, [x + 9, y], 5.5);
    else if (shape === "dot") pen.fill(path);
    else pen.stroke(shape === "span" ? new Path2D(`M${x + 2} ${y}h3m7 0h3`) : path);
  };
  /** @type {(style: string, text: string) => (pen: CanvasRenderingContext2D, x: number, y: number) => void} */
  const badge = (style, text) => (pen, x, y) => drawBadge(pen, style, text, x + 9, y, 6.5);
  return [
    ...changeKeys(),
    ...state.frame.badgeKeys.map((/** @type {string[]} */ [style, name, text]) => [badge(style, text), name]),
    ...state.frame.lit.map((/** @type {string[]} */ [name, shape, colour]) => [mark(shape, colour), name]),
    ...spotKeys(),
  ];
}
