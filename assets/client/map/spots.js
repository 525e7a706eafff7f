// Points that lie anywhere on the map, such as doubtful valves and those left out (see layouts/map/point_markers.py).
import { state } from "../store.js";
import { colours } from "./symbols.js";

/** @typedef {{label: string, shape: string, colour: string, minor: boolean, origin: number[], titles: string[], nodes: string[]}} Spots */
const REACH = 7;
/** @type {{x: number, y: number, title: string, node?: string}[]} */
let drawn = [];

/** @returns {Spots[]} */
const kinds = () => state.frame.spots ?? [];

/**
 * @param {CanvasRenderingContext2D} pen @param {Spots} kind
 * @param {number[][]} places @param {number} r the radius
 */
function mark(pen, { shape, colour, minor }, places, r) {
  /** @type {Record<string, (x: number, y: number) => string>} */
  const outlines = {
    cross: (x, y) => `M${x - 0.8 * r} ${y - 0.8 * r}l${1.6 * r} ${1.6 * r}m0 ${-1.6 * r}l${-1.6 * r} ${1.6 * r}`,
    diamond: (x, y) => `M${x} ${y - 1.3 * r}l${1.3 * r} ${1.3 * r}l${-1.3 * r} ${1.3 * r}l${-1.3 * r} ${-1.3 * r}z`,
    dot: (x, y) => `M${x - 0.6 * r} ${y}a${0.6 * r} ${0.6 * r} 0 1 0 0-0.01`,
    ring: (x, y) => `M${x - r - 3} ${y}a${r + 3} ${r + 3} 0 1 0 0-0.01`,
    triangle: (x, y) => `M${x} ${y - 1.4 * r}l${1.3 * r} ${2.3 * r}h${-2.6 * r}z`,
  };
  const path = new Path2D(places.map(([x, y]) => outlines[shape](x, y)).join(""));
  const isFilled = shape === "dot" || shape === "triangle";
  pen.save();
  pen.setLineDash([]);
  [pen.strokeStyle, pen.lineWidth] = [colours().paper, isFilled ? 1.5 : 3.6];
  pen.stroke(path);
  pen.strokeStyle = pen.fillStyle = colours().marks[colour] ?? colours()[colour];
  pen.lineWidth = minor ? 1.1 : shape === "ring" ? 2.2 : 1.7;
  if (isFilled) pen.fill(path);
  else pen.stroke(path);
  pen.restore();
}

/**
 * @param {CanvasRenderingContext2D} pen @param {import("../store.js").Scene} scene
 * @param {number} size @param {boolean} hasRoom whether the minor ones are drawn
 */
export function drawSpots(pen, scene, size, hasRoom) {
  const [centreX, centreY, unit] = state.network.frame ?? [0, 0, 1];
  drawn = [];
  for (const [k, kind] of [...kinds().entries()].reverse()) {
    const offsets = state.frame[`spots${k}`];
    /** @type {number[][]} */
    const places = [];
    for (let at = 0; (hasRoom || !kind.minor) && 2 * at < offsets.length; at++) {
      const x = scene.width / 2 + ((kind.origin[0] + offsets[2 * at] - centreX) / unit - scene.x) * scene.scale;
      const y = scene.height / 2 - ((kind.origin[1] + offsets[2 * at + 1] - centreY) / unit - scene.y) * scene.scale;
      if (x < 0 || y < 0 || x > scene.width || y > scene.height) continue;
      places.push([x, y]);
      if (kind.titles[at]) drawn.push({ x, y, title: kind.titles[at], node: kind.nodes[at] });
    }
    mark(pen, kind, places, (hasRoom && !kind.minor ? 4.5 : 3) * size);
  }
}

/** The spot under a pixel. Unless it has a `node` to select, a click goes to the pipe below. @param {number} x @param {number} y */
export const spotAt = (x, y) => drawn.findLast((spot) => Math.hypot(spot.x - x, spot.y - y) < REACH);

/** @returns {[(pen: CanvasRenderingContext2D, x: number, y: number) => void, string][]} how to draw each key, and its name */
export const spotKeys = () => kinds().map((kind) => [(pen, x, y) => mark(pen, kind, [[x + 9, y]], 4), kind.label]);
