// Which symbols there is room for: sources and pumps first, then regulating valves, then isolation valves.
import { state } from "../store.js";
import { middle, nodeAt } from "./projection.js";
import { linkKindName, nodeKindName, PUMP, sourceNodes } from "./symbols.js";

const TCV = 7;
const MOST_ISOLATION_VALVES = 80;

/** @typedef {{name: string, x: number, y: number, angle: number, source: boolean}} Placed */
/** @type {WeakMap<object, {spacing: number, placed: Placed[]}>} */
const known = new WeakMap();

/**
 * The symbols to draw, the most important last.
 * @param {import("../store.js").Scene} scene
 * @param {number} spacing the least distance between two links' symbols, in pixels
 * @returns {Placed[]}
 */
export function symbolsInSight(scene, spacing) {
  const kept = known.get(scene);
  if (kept?.spacing === spacing) return kept.placed;
  const { pipeCount, linkKind, nodeKind } = state.network;
  const links = scene.visible.filter((link) => link >= pipeCount);
  const isolating = links.filter((link) => linkKind[link] === TCV);
  const wanted = [
    ...links.filter((link) => linkKind[link] === PUMP),
    ...links.filter((link) => linkKind[link] !== PUMP && linkKind[link] !== TCV),
    ...(isolating.length > MOST_ISOLATION_VALVES ? [] : isolating),
  ];
  /** @type {Map<string, number[][]>} */
  const cells = new Map();
  /** @param {Placed} symbol */
  const fits = ({ x, y }) => {
    const [column, row] = [Math.floor(x / spacing), Math.floor(y / spacing)];
    const near = [-1, 0, 1].flatMap((i) => [-1, 0, 1].flatMap((j) => cells.get(`${column + i} ${row + j}`) ?? []));
    if (near.some(([u, v]) => Math.hypot(u - x, v - y) < spacing)) return false;
    return cells.set(`${column} ${row}`, [...(cells.get(`${column} ${row}`) ?? []), [x, y]]);
  };
  const ofLinks = wanted.map((link) => {
    const [x, y, angle] = middle(scene, link);
    return { name: linkKindName(linkKind[link]), x, y, angle, source: false };
  });
  const sources = sourceNodes().map((node) => {
    const [x, y] = nodeAt(scene, node);
    return { name: nodeKindName(nodeKind[node]), x, y, angle: 0, source: true };
  });
  const placed = [...ofLinks.filter(fits).reverse(), ...sources];
  known.set(scene, { spacing, placed });
  return placed;
}
