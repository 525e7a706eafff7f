// The operator's XYZ tiles. Only those in sight are fetched, and only once the camera rests.
import { complain } from "../progress.js";
import { ask } from "../server.js";
import { keyOf, state } from "../store.js";
import { isPale } from "./lightness.js";
import { repaint } from "./repaint.js";

/** @typedef {{ url: string, mesh: number[][][] }} Tile `mesh` has its cells' corners by row and column */

const REST_MS = 150;
const AT_ONCE = 6;
const MOST_KEPT = 300;
const RETRY_MS = 30000;
const PATIENCE_MS = 15000;
const OVERLAP = 0.4; // pixels, or paper would show through the smoothed edges

/** By address, the one used longest ago first. @type {Map<string, { image?: HTMLImageElement, failedAt?: number }>} */
const fetched = new Map();
/** @type {Tile[]} */
let wanted = [];
/** Those of earlier cameras, which stand in until the wanted ones have come. @type {Tile[]} */
let earlier = [];
let [system, camera, timer, loading, answered] = ["", "", 0, 0, false];

const imageOf = (/** @type {Tile} */ { url }) => fetched.get(url)?.image;
const hasFailed = (/** @type {Tile} */ { url }) => Boolean(fetched.get(url)?.failedAt);

export const tiles = {
  /** Rises with every change in what `drawTiles` draws. */
  version: 0,
  /** Whether the server sends no CORS header, so that its tiles can be shown but not read. */
  sealed: false,
  failed: () => wanted.length > 0 && wanted.every(hasFailed),
  pale() {
    const sample = [...fetched.values()].flatMap(({ image }) => image ?? []).slice(-12);
    return tiles.sealed || !sample.length || isPale(sample);
  },
};

function changed() {
  if (wanted.every((tile) => imageOf(tile) || hasFailed(tile))) earlier = [];
  tiles.version++;
  repaint();
}

/** @param {string} url @param {boolean} readable @returns {Promise<HTMLImageElement | undefined>} */
function load(url, readable) {
  // Providers want to know which site asks. They get its origin; the page's other requests send no referrer.
  const image = Object.assign(new Image(), { referrerPolicy: "strict-origin", crossOrigin: readable ? "anonymous" : null });
  return new Promise((resolve) => {
    const giveUp = setTimeout(() => (image.src = ""), PATIENCE_MS);
    image.onload = () => (clearTimeout(giveUp), resolve(image));
    image.onerror = () => (clearTimeout(giveUp), resolve(undefined));
    image.src = url;
  });
}

/** One at a time until a tile has come, which shows whether the server lets the page read them. */
function fetchMore() {
  for (const { url } of wanted.filter(({ url }) => !fetched.has(url))) {
    if (loading >= (answered ? AT_ONCE : 1)) return;
    if (!fetched.has(url)) fetchTile(url);
  }
}

/** @param {string} url */
async function fetchTile(url) {
  loading++;
  fetched.set(url, {});
  let image = await load(url, !tiles.sealed);
  if (!image && !answered) tiles.sealed = Boolean((image = await load(url, false)));
  answered ||= Boolean(image);
  fetched.set(url, image ? { image } : { failedAt: Date.now() });
  loading--;
  fetchMore();
  changed();
}

/** @param {Tile[]} next */
function want(next) {
  const urls = new Set(next.map(({ url }) => url));
  earlier = [...earlier, ...wanted].filter((tile) => imageOf(tile) && !urls.has(tile.url)).slice(-100);
  wanted = next;
  for (const url of urls) {
    const entry = fetched.get(url);
    fetched.delete(url);
    if (entry && Date.now() - (entry.failedAt ?? Infinity) < RETRY_MS) fetched.set(url, entry);
  }
  for (const url of [...fetched.keys()].slice(0, -MOST_KEPT)) fetched.delete(url);
  fetchMore();
  changed();
}

/** @param {import("../store.js").Scene | null} scene null for no tiles */
export function wantTiles(scene) {
  const now = scene ? keyOf(state.view, ["network", "epsg"]) : "";
  const window = scene && [scene.x, scene.y, scene.width, scene.height, 1 / scene.scale];
  const key = `${now} ${window} ${state.epoch}`;
  if (key === camera) return;
  if (now !== system) [wanted, earlier, tiles.version] = [[], [], tiles.version + 1];
  [system, camera] = [now, key];
  clearTimeout(timer);
  if (!scene) return;
  timer = setTimeout(async () => {
    try {
      const next = await (await ask("tiles", state.view, /** @type {object} */ ({ window }))).json();
      if (key === camera) want(next);
    } catch (error) {
      if (key === camera) complain(error);
    }
  }, REST_MS);
}

/** @param {CanvasRenderingContext2D} pen in the map's coordinates */
export function drawTiles(pen) {
  const toPixels = pen.getTransform();
  for (const tile of [...earlier, ...wanted]) {
    const [image, cells] = [imageOf(tile), tile.mesh.length - 1];
    if (!image) continue;
    const mesh = tile.mesh.map((row) => row.map(([x, y]) => toPixels.transformPoint({ x, y })));
    const [width, height] = [image.naturalWidth / cells, image.naturalHeight / cells];
    for (let row = 0; row < cells; row++) {
      for (let column = 0; column < cells; column++) {
        const [corner, right, below] = [mesh[row][column], mesh[row][column + 1], mesh[row + 1][column]];
        const [a, b, c, d] = [right.x - corner.x, right.y - corner.y, below.x - corner.x, below.y - corner.y];
        const [u, v] = [OVERLAP / Math.hypot(a, b), OVERLAP / Math.hypot(c, d)];
        pen.setTransform(a, b, c, d, corner.x, corner.y);
        pen.drawImage(image, column * width, row * height, width, height, -u, -v, 1 + 2 * u, 1 + 2 * v);
      }
    }
  }
}
