// Telling a drawn map, which is mostly pale or clear, from an aerial photograph.

const SIDE = 16;

/** @param {CanvasImageSource[]} images that the page may read */
export function isPale(images) {
  const canvas = Object.assign(document.createElement("canvas"), { width: SIDE * images.length, height: SIDE });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  images.forEach((image, k) => pen.drawImage(image, SIDE * k, 0, SIDE, SIDE));
  const { data } = pen.getImageData(0, 0, canvas.width, SIDE);
  let [light, cover] = [0, 0];
  for (let k = 0; k < data.length; k += 4) {
    light += (0.3 * data[k] + 0.59 * data[k + 1] + 0.11 * data[k + 2]) * (data[k + 3] / 255);
    cover += data[k + 3];
  }
  return light > 0.68 * cover || cover < 0.25 * 255 * (data.length / 4);
}
