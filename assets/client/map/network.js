// Drawing the pipes, nodes and symbols. Utility desktops often have no GPU, so this is a plain 2D canvas.
import { drawChangeHalos, drawChangeSigns } from "../changes/marks.js";
import { state } from "../store.js";
import { drawArrows } from "./arrows.js";
import { drawLit, drawValves } from "./overlay.js";
import { middle } from "./projection.js";
import { clearRaster, rasterLinks, showRaster } from "./raster.js";
import { drawRerouting } from "./rerouting.js";
import { dots, showsJunctions, strokeLinks } from "./strokes.js";
import { colours, drawCross, drawSymbol, strength, supplied, useShade } from "./symbols.js";
import { symbolsInSight } from "./thinning.js";

const RASTER_FROM = 2000; // links in sight

const height = (shade) => Math.max(strength(shade), supplied(shade) - 0.05);

/** [shade, its members], the weakest first so that the strong lie on top. */
function byShade(members, shadeOf) {
  const groups = [];
  for (const member of members) (groups[shadeOf(member)] ??= []).push(member);
  return groups.flatMap((group, shade) => [[shade, group]]).sort(([a], [b]) => height(a) - height(b));
}

/** `size` is 1, or more when presenting. */
export function drawNetwork(pen, scene, size, selected) {
  const { network, frame, setup } = state;
  const weight = size * Math.min(0.3 + Math.sqrt((scene.width * scene.height) / scene.visible.length) / 20, 1.5);
  const shadeOf = (link) => (frame.onNodes || link >= network.pipeCount ? setup.special.NONE : frame.shades[link]);
  pen.lineCap = pen.lineJoin = "round";

  drawChangeHalos(pen, scene, size);
  pen.strokeStyle = colours().selected;
  pen.lineWidth = 5 * weight + 6;
  pen.globalAlpha = 0.35;
  strokeLinks(pen, scene, frame.tied);
  pen.globalAlpha = 1;
  if (selected.pipe >= 0) strokeLinks(pen, scene, frame.whole.includes(selected.pipe) ? frame.whole : [selected.pipe]);

  drawLit(pen, scene, weight, true);

  // Under the pipes, because the leading ones are often shorter than a dot is wide.
  if (!frame.onNodes && showsJunctions(scene)) {
    pen.fillStyle = colours().muted;
    dots(pen, scene, network.nodeKind.keys(), (scene.visible.length < 150 ? 2.6 : 1.6) * size);
  }
  let groups = byShade(scene.visible, shadeOf);
  if (scene.visible.length >= RASTER_FROM) {
    const ratio = pen.getTransform().a;
    clearRaster(Math.ceil(scene.width * ratio), Math.max(Math.ceil(scene.height * ratio), 1));
    groups = groups.filter(([shade, links]) => {
      useShade(pen, shade, weight);
      return pen.lineWidth > 2 || shade === setup.special.CLOSED || rasterLinks(scene, links, pen.strokeStyle, pen.lineWidth, ratio);
    });
    showRaster(pen);
  }
  for (const [shade, links] of groups) {
    useShade(pen, shade, weight);
    pen.lineCap = links.length < 400 && strength(shade) >= 0 ? "round" : "butt";
    strokeLinks(pen, scene, links);
    if (supplied(shade) >= 0 && pen.lineWidth > 3) {
      [pen.strokeStyle, pen.lineWidth] = [colours().paper, pen.lineWidth / 4];
      strokeLinks(pen, scene, links);
    }
    if (shade === setup.special.CLOSED && links.length < (showsJunctions(scene) ? 300 : 20)) {
      for (const link of links) drawCross(pen, ...middle(scene, link).slice(0, 2), 3.5 * size);
    }
  }
  pen.setLineDash([]);

  if (frame.onNodes) {
    for (const [shade, nodes] of byShade(frame.shades.keys(), (node) => frame.shades[node])) {
      useShade(pen, shade, weight);
      dots(pen, scene, nodes, strength(shade) < 0 ? 1.4 * weight : (weight - 0.25 * size) * (2.6 + 4 * strength(shade) ** 2));
    }
  }
  drawRerouting(pen, scene, weight);
  pen.fillStyle = colours().selected;
  dots(pen, scene, frame.dependents, Math.max(3 * weight, 1.5));
  drawLit(pen, scene, weight, false);

  const symbol = Math.max(4.2 * weight, 3.4 * size);
  if (frame.layer === "flow" || frame.layer === "velocity") drawArrows(pen, scene, 4.5 * size);
  for (const { name, x, y, angle, source } of symbolsInSight(scene, (showsJunctions(scene) ? 2 : 5) * symbol)) {
    drawSymbol(pen, name, x, y, source ? 1.2 * symbol : symbol, angle);
  }
  drawChangeSigns(pen, scene, size);
  drawValves(pen, scene, size);
}
