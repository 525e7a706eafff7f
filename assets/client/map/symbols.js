// How each kind of thing is drawn, on the map and in its legend.
import { state, theme } from "../store.js";

export const PUMP = 2; // LinkKind and NodeKind in wdnvv_core/network
export const nodeKindName = (kind) => ["Junction", "Reservoir", "Tank"][kind];
export const linkKindName = (kind) => (kind < PUMP ? "Pipe" : kind === PUMP ? "Pump" : "Valve");
export const colours = () => state.setup.themes[theme()];
export const ramp = () => (state.frame.diverging ? colours().diverging : colours().ramp);
export const font = (size, weight = 400) => `${weight} ${size}px ${state.setup.font}`;

/** Reservoirs and tanks, which follow the junctions. */
export function sourceNodes() {
  const nodes = [];
  for (let node = state.network.nodeKind.length - 1; state.network.nodeKind[node]; node--) nodes.push(node);
  return nodes;
}

const SHAPES = {
  Reservoir: new Path2D("M-1.25 -0.9h2.5L0 1.2z"),
  Tank: new Path2D("M-0.9 -0.9h1.8v1.8h-1.8z"),
  Pump: new Path2D("M-1 0a1 1 0 1 0 2 0a1 1 0 1 0 -2 0M-0.4 -0.6L0.7 0L-0.4 0.6z"),
  Valve: new Path2D("M-1.1 -0.75L1.1 0.75V-0.75L-1.1 0.75z"),
};

export function drawSymbol(pen, name, x, y, size, angle = 0) {
  const source = name === "Reservoir" || name === "Tank";
  pen.save();
  pen.translate(x, y);
  pen.rotate(angle);
  pen.scale(size, size);
  pen.lineWidth = 1.2 / size;
  pen.fillStyle = source ? colours().accent : colours().paper;
  pen.strokeStyle = source ? colours().paper : colours().ink;
  pen.fill(SHAPES[name]);
  pen.stroke(SHAPES[name]);
  pen.restore();
}

/** How strong a shade is, from 0 to 1; −1 for one that is not on the scale. */
export function strength(shade) {
  const share = shade / (ramp().length - 1);
  return share > 1 ? -1 : state.frame.diverging ? Math.abs(2 * share - 1) : share;
}

/** How much demand a single feed's shade stands for, from 0 to 1; −1 for any other shade. */
export function supplied(shade) {
  const share = (shade - state.setup.special.SUPPLY) / (colours().supply.length - 1);
  return share >= 0 && share <= 1 ? share : -1;
}

/** Set the pen for a shade. `weight` shrinks as the map gets crowded. */
export function useShade(pen, shade, weight) {
  const { CLOSED, LEFT_OUT } = state.setup.special;
  if (supplied(shade) >= 0) {
    pen.strokeStyle = pen.fillStyle = colours().supply[shade - state.setup.special.SUPPLY];
    pen.lineWidth = Math.min(weight, 1.2) + 3.4 * weight * supplied(shade);
    return pen.setLineDash([]);
  }
  const special = shade === CLOSED ? colours().ink : shade === LEFT_OUT ? colours().line : colours().idle;
  pen.strokeStyle = pen.fillStyle = ramp()[shade] ?? special;
  pen.lineWidth = strength(shade) < 0 ? Math.min(weight, 1.2) : weight * (1.25 + 3.2 * strength(shade) ** 2);
  pen.setLineDash(shade === CLOSED ? [3, 3] : []);
}

export function drawCross(pen, x, y, size) {
  pen.save();
  pen.setLineDash([]);
  pen.lineWidth = 1.5;
  pen.stroke(new Path2D(`M${x - size} ${y - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`));
  pen.restore();
}

export function circle(pen, x, y, radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}
