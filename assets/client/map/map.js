// The map's canvas: painting it, and moving its camera.
import { update } from "../session.js";
import { changes, element, on, state } from "../store.js";
import { drawAttribution, drawBackdrop } from "./backdrop.js";
import { followFocus } from "./focus.js";
import { drawLabels } from "./labels.js";
import { drawLegend, legendHeight } from "./legend.js";
import { drawNetwork } from "./network.js";
import { listenToPointer } from "./pointer.js";
import { middle, nodeAt, project } from "./projection.js";
import { repaint, setPainter } from "./repaint.js";
import { drawScaleBar } from "./scale-bar.js";
import { colours, font } from "./symbols.js";

let canvas;
let box = { width: 0, height: 0 };

const size = () => (document.documentElement.classList.contains("presenting") ? 1.5 : 1);
const scene = () => project(box.width, box.height - legendHeight(box.width / size()) * size());

function selection() {
  const { network, view } = state;
  const pipe = view.pipe === null ? -1 : network.linkIds.indexOf(view.pipe);
  return { pipe, node: view.node === null ? -1 : network.nodeIds.indexOf(view.node) };
}

function paintOn(target, ratio) {
  const [width, height] = [box.width, box.height].map((length) => Math.round(length * ratio));
  if (target.width !== width || target.height !== height) Object.assign(target, { width, height });
  const pen = target.getContext("2d", { alpha: false });
  const [now, selected] = [scene(), selection()];
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.fillStyle = colours().paper;
  pen.fillRect(0, 0, box.width + 1, box.height + 1);
  drawBackdrop(pen, now, ratio, target !== canvas);
  drawNetwork(pen, now, size(), selected);
  drawScaleBar(pen, now, size(), drawAttribution(pen, now, size(), target !== canvas));
  drawLabels(pen, now, size(), selected);
  pen.font = font(11 * size());
  pen.fillStyle = colours().muted;
  pen.fillText(state.network.layoutNote, 12, 16 * size());
  pen.translate(0, now.height);
  pen.scale(size(), size());
  drawLegend(pen, box.width / size());
}

function paint() {
  if (!state.frame || !box.width) return;
  paintOn(canvas, devicePixelRatio);
  canvas.dataset.frame = state.frame.serial;
}

/** The map as seen, at twice the size, over a line of text. */
export function mapPicture(caption) {
  const [map, picture] = [document.createElement("canvas"), document.createElement("canvas")];
  paintOn(map, 2);
  Object.assign(picture, { width: map.width, height: map.height + 44 });
  const pen = picture.getContext("2d");
  pen.fillStyle = colours().paper;
  pen.fillRect(0, 0, picture.width, picture.height);
  pen.drawImage(map, 0, 0);
  pen.fillStyle = colours().muted;
  pen.font = font(22);
  pen.fillText(caption, 24, map.height + 26, map.width - 48);
  return picture;
}

const look = (...camera) => update({ camera: camera.map((value) => Number(value.toPrecision(7))) });

function pan(right, down) {
  const { x, y, zoom, scale } = scene();
  look(x - right / scale, y + down / scale, zoom);
}

/** By a factor, keeping the point under a pixel (the centre, by default) in its place. */
function zoomBy(factor, px = scene().width / 2, py = scene().height / 2) {
  const { x, y, zoom, scale, width, height } = scene();
  const next = Math.min(Math.max(zoom * factor, 0.5), 20000);
  const shift = (1 - zoom / next) / scale;
  look(x + (px - width / 2) * shift, y - (py - height / 2) * shift, next);
}

export const zoom = (step) => (step === "fit" ? update({ camera: null }) : zoomBy(step === "in" ? 1.6 : 1 / 1.6));

/** Bring the selection into sight; with `closely`, also zoom to it. */
export function showOnMap(closely) {
  const [now, { pipe, node }] = [scene(), selection()];
  if (pipe < 0 && node < 0) return;
  const [px, py] = pipe < 0 ? nodeAt(now, node) : middle(now, pipe);
  if (!closely && px > 10 && py > 10 && px < now.width - 10 && py < now.height - 10) return;
  let next = now.zoom;
  if (closely) {
    const corners = pipe < 0 ? [] : now.points.subarray(2 * now.offsets[pipe], 2 * now.offsets[pipe + 1]);
    const reach = corners.reduce((most, value, k) => Math.max(most, Math.abs(value - (k % 2 ? py : px))), 0);
    const neighbourhood = Math.max(Math.sqrt(state.network.pipeCount / 40), 1.5);
    const filling = (share) => (reach ? (now.zoom * share * Math.min(now.width, now.height)) / reach : neighbourhood);
    next = Math.max(Math.min(Math.max(neighbourhood, filling(0.04)), filling(0.35), 20 * neighbourhood), 1);
  }
  look(now.x + (px - now.width / 2) / now.scale, now.y - (py - now.height / 2) / now.scale, next);
}

const KEYS = {
  ArrowLeft: () => pan(60, 0), ArrowRight: () => pan(-60, 0), ArrowUp: () => pan(0, 60), ArrowDown: () => pan(0, -60),
  "+": () => zoom("in"), "=": () => zoom("in"), "-": () => zoom("out"), 0: () => zoom("fit"),
};

export function startMap() {
  const changed = changes();
  canvas = element("map");
  setPainter(paint);
  new ResizeObserver(([entry]) => {
    box = entry.contentRect;
    repaint();
  }).observe(canvas);
  on("frame", repaint);
  on("painted", () => box.width && followFocus(scene()));
  on("view", () => changed(String([state.view.camera, state.view.node])) && repaint());
  canvas.addEventListener("keydown", (event) => {
    if (!KEYS[event.key] || !state.frame || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    KEYS[event.key]();
  });
  listenToPointer(canvas, { scene, pan, zoomBy });
}
