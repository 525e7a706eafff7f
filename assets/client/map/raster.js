// Thin lines written straight into pixels. Without a GPU, a canvas takes ten times as long to stroke a city's.

const layer = document.createElement("canvas");
/** @type {ImageData | null} */
let image = null;
let pixels = new Uint32Array();

/**
 * Start on a clear sheet.
 * @param {number} width in device pixels
 * @param {number} height
 */
export function clearRaster(width, height) {
  if (image?.width === width && image.height === height) return void pixels.fill(0);
  Object.assign(layer, { width, height });
  image = new ImageData(width, height);
  pixels = new Uint32Array(image.data.buffer);
}

/**
 * @param {number} index of a pixel
 * @param {number} colour 0xBBGGRR
 * @param {number} cover from 0 to 255
 */
function blend(index, colour, cover) {
  const under = pixels[index];
  const alpha = cover + ((((under >>> 24) * (255 - cover)) / 255) | 0);
  if (!alpha) return;
  const top = ((cover << 8) / alpha) | 0;
  const redBlue = (((colour & 0xff00ff) * top + (under & 0xff00ff) * (256 - top)) >>> 8) & 0xff00ff;
  const green = (((colour & 0xff00) * top + (under & 0xff00) * (256 - top)) >>> 8) & 0xff00;
  pixels[index] = (alpha << 24) | redBlue | green;
}

/**
 * One segment, a column of pixels at a time along its longer axis `a`.
 * @param {number} a0 @param {number} b0 @param {number} a1 @param {number} b1
 * @param {boolean} steep whether `a` is the vertical axis
 * @param {number} colour @param {number} thickness
 */
function segment(a0, b0, a1, b1, steep, colour, thickness) {
  const { width, height } = /** @type {ImageData} */ (image);
  const slope = a1 > a0 ? (b1 - b0) / (a1 - a0) : 0;
  const half = (thickness / 2) * Math.sqrt(1 + slope * slope);
  const lastA = Math.min(Math.ceil(a1), steep ? height : width);
  for (let a = Math.max(Math.floor(a0), 0); a < lastA; a++) {
    const from = Math.max(a, a0);
    const to = Math.min(a + 1, a1);
    const centre = b0 + slope * ((from + to) / 2 - a0);
    const lastB = Math.min(Math.ceil(centre + half), steep ? width : height);
    for (let b = Math.max(Math.floor(centre - half), 0); b < lastB; b++) {
      const across = Math.min(b + 1, centre + half) - Math.max(b, centre - half);
      blend(steep ? a * width + b : b * width + a, colour, (255 * across * (to - from) + 0.5) | 0);
    }
  }
}

/**
 * @param {import("../store.js").Scene} scene
 * @param {number[]} links
 * @param {string} style "#rrggbb"
 * @param {number} thickness in the scene's pixels
 * @param {number} ratio device pixels for each of those
 */
export function rasterLinks({ points, offsets }, links, style, thickness, ratio) {
  const colour = parseInt(style.slice(5, 7) + style.slice(3, 5) + style.slice(1, 3), 16);
  const wide = thickness * ratio;
  for (const link of links) {
    for (let k = 2 * offsets[link]; k < 2 * offsets[link + 1] - 2; k += 2) {
      const x = points[k] * ratio;
      const y = points[k + 1] * ratio;
      const u = points[k + 2] * ratio;
      const v = points[k + 3] * ratio;
      if (Math.abs(u - x) >= Math.abs(v - y)) {
        if (x <= u) segment(x, y, u, v, false, colour, wide);
        else segment(u, v, x, y, false, colour, wide);
      } else if (y <= v) segment(y, x, v, u, true, colour, wide);
      else segment(v, u, y, x, true, colour, wide);
    }
  }
}

/**
 * Lay the sheet over what the pen has drawn.
 * @param {CanvasRenderingContext2D} pen
 */
export function showRaster(pen) {
  if (image) layer.getContext("2d")?.putImageData(image, 0, 0);
  pen.save();
  pen.resetTransform();
  pen.drawImage(layer, 0, 0);
  pen.restore();
}
