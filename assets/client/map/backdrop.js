// What lies under the network: paper, tiles and the user's image. It is composed once for each camera.
import { state, theme } from "../store.js";
import { isPale } from "./lightness.js";
import { repaint } from "./repaint.js";
import { colours, font } from "./symbols.js";
import { drawTiles, tiles, wantTiles } from "./tiles.js";

/** @typedef {import("../store.js").Scene} Scene */
/** @typedef {CanvasRenderingContext2D} Pen */
/** @typedef {{ pale: boolean, draw: (pen: Pen) => void }} Layer */

/** `levels` is the image, and then halves of it. @type {{ levels: (ImageBitmap | HTMLCanvasElement)[], matrix: number[], pale: boolean } | null} */
let image = null;
let attribution = "";
let composedFor = "";
const newCanvases = () => [0, 1, 2].map(() => document.createElement("canvas"));
const screenCanvases = newCanvases();

/** @param {{ bitmap: ImageBitmap, matrix: number[] } | null} placed `matrix` takes its unit square to the map */
export function showImage(placed) {
  if (!placed && !image) return;
  image = placed && { levels: [placed.bitmap], matrix: placed.matrix, pale: isPale([placed.bitmap]) };
  composedFor = "";
  repaint();
}

/** @param {string} credit empty for no tiles */
export function showTiles(credit) {
  attribution = credit;
}

/** @param {HTMLCanvasElement} canvas @param {number} width @param {number} height */
function blank(canvas, width, height) {
  return /** @type {Pen} */ (Object.assign(canvas, { width, height }).getContext("2d"));
}

/** From the smallest copy that has a pixel for each one on screen. @param {Pen} pen @param {NonNullable<typeof image>} image */
function drawImage(pen, { levels, matrix }) {
  pen.transform(matrix[0], matrix[1], matrix[2], matrix[3], matrix[4], matrix[5]);
  const { a, b, c, d } = pen.getTransform();
  let level = 0;
  for (; levels[level].width > 2 * Math.hypot(a, b) + 1 && levels[level].height > 2 * Math.hypot(c, d) + 1; level++) {
    if (levels[level + 1]) continue;
    const half = blank(document.createElement("canvas"), levels[level].width >> 1, levels[level].height >> 1);
    half.drawImage(levels[level], 0, 0, half.canvas.width, half.canvas.height);
    levels.push(half.canvas);
  }
  pen.drawImage(levels[level], 0, 0, 1, 1);
}

/**
 * The layer with light and dark exchanged and its hues kept, or a street map would drown the dark theme's pipes.
 * @param {HTMLCanvasElement} layer @param {HTMLCanvasElement} canvas
 */
function darkened(layer, canvas) {
  const pen = blank(canvas, layer.width, layer.height);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, layer.width, layer.height);
  for (const operation of /** @type {const} */ (["difference", "hue", "destination-in"])) {
    pen.globalCompositeOperation = operation;
    pen.drawImage(layer, 0, 0);
  }
  return canvas;
}

/** @param {HTMLCanvasElement[]} canvases @param {Layer[]} layers @param {Scene} scene @param {number} ratio */
function compose([result, sheet, spare], layers, scene, ratio) {
  const [width, height] = [scene.width, scene.height].map((length) => Math.round(length * ratio));
  const [pen, scale] = [blank(result, width, height), scene.scale * ratio];
  pen.fillStyle = colours().paper;
  pen.fillRect(0, 0, width, height);
  pen.globalAlpha = Math.min(state.view.opacity, 1);
  for (const { pale, draw } of layers) {
    const layer = blank(sheet, width, height);
    layer.setTransform(scale, 0, 0, -scale, (scene.width * ratio) / 2 - scene.x * scale, (scene.height * ratio) / 2 + scene.y * scale);
    draw(layer);
    const darken = pale && theme() === "dark";
    pen.globalCompositeOperation = darken ? "screen" : "source-over";
    pen.drawImage(darken ? darkened(sheet, spare) : sheet, 0, 0);
  }
}

const tiled = () => Boolean(attribution) && state.view.opacity > 0;

/**
 * @param {Pen} pen @param {Scene} scene @param {number} ratio
 * @param {boolean} saving whether the canvas will be read, which tiles from a server without CORS would prevent
 */
export function drawBackdrop(pen, scene, ratio, saving) {
  if (!saving) wantTiles(tiled() ? scene : null);
  const [shown, withTiles] = [image, tiled() && !(saving && tiles.sealed)];
  if ((!shown && !withTiles) || scene.height < 1) return;
  const canvases = saving ? newCanvases() : screenCanvases;
  const key = String([scene.width, scene.height, scene.x, scene.y, scene.scale, ratio, theme(), state.view.opacity, withTiles && tiles.version]);
  if (saving || key !== composedFor) {
    /** @type {Layer[]} */
    const layers = withTiles ? [{ pale: theme() === "dark" && tiles.pale(), draw: drawTiles }] : [];
    if (shown) layers.push({ pale: shown.pale, draw: (layer) => drawImage(layer, shown) });
    compose(canvases, layers, scene, ratio);
    if (!saving) composedFor = key;
  }
  pen.drawImage(canvases[0], 0, 0, canvases[0].width / ratio, canvases[0].height / ratio);
}

/**
 * In the bottom right corner. Returns how far the scale bar has to rise to stay clear of it.
 * @param {Pen} pen @param {Scene} scene @param {number} size @param {boolean} saving
 */
export function drawAttribution(pen, scene, size, saving) {
  if (!tiled()) return 0;
  const fault = saving && tiles.sealed ? "Map tiles left out: their server allows no copies" : tiles.failed() && "The map tiles could not be loaded";
  const lines = [""];
  pen.font = font(10 * size);
  for (const word of (fault || attribution).split(" ")) {
    const longer = `${lines.at(-1)} ${word}`.trim();
    if (pen.measureText(longer).width < scene.width - 16) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  const [width, height] = [Math.max(...lines.map((line) => pen.measureText(line).width)) + 10, 13 * size * lines.length + 2];
  pen.fillStyle = `${colours().paper}d9`;
  pen.fillRect(scene.width - width, scene.height - height, width, height);
  pen.fillStyle = colours().ink;
  lines.forEach((line, k) => pen.fillText(line, scene.width - width + 5, scene.height - height + (11 + 13 * k) * size));
  return width > scene.width - 300 * size ? height : 0;
}
