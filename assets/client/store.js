// What the page knows, and who is told when it changes.

/** The view decides everything on screen; layouts/view.py reads the same keys. Null means "the default". */
export const DEFAULTS = {
  network: null, time: 0, hydraulics: "epanet",
  measure: "step", horizon: null, delay: null, pulse_length: null, scale: "head",
  min_diameter: null, max_diameter: null, min_length: null, max_length: null, tag: null, stagnant: "include",
  tab: "ranking", show: "pipes", layer: "influence", colours: "log", least: false, units: null, theme: null,
  pipe: null, node: null, camera: null, search: "", sort: null,
  min_pressure: null, closure_pipes: "", draws: null, size: null, nonlinear: false, epsg: null,
  studies: {},
};
export const STATE = ["network", "time", "hydraulics"];
export const TIMING = ["horizon", "delay", "pulse_length"];
export const FILTER = ["min_diameter", "max_diameter", "min_length", "max_length", "tag", "stagnant"];
export const RANKING = [...STATE, "measure", ...TIMING, "scale", ...FILTER];

export const state = { setup: null, view: { ...DEFAULTS }, network: null, frame: null };

const listeners = { network: [], view: [], frame: [], settled: [] };
/** "settled" comes once the view has stopped changing and its frame has arrived. */
export const on = (event, listener) => listeners[event].push(listener);
export const emit = (event) => listeners[event].forEach((listener) => listener());

export const pick = (view, keys) => Object.fromEntries(keys.map((key) => [key, view[key] ?? DEFAULTS[key]]));
export const keyOf = (view, keys) => JSON.stringify(pick(view, keys));
export const element = (id) => document.getElementById(id);
export const setProps = (id, props) => window.dash_clientside.set_props(id, props);
export const units = () => state.setup.units[state.view.units ?? state.network?.units ?? "metric"];

export const DARK = matchMedia("(prefers-color-scheme: dark)");
export const theme = () => state.view.theme ?? (DARK.matches ? "dark" : "light");

export function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
export const whole = new Intl.NumberFormat("en").format;

export function number(value) {
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e7)) return value.toExponential(2);
  return digits.format(value);
}

export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

export async function until(condition) {
  while (!condition()) await pause(10);
}

/** Returns a function that says whether its argument differs from the one before. */
export function changes() {
  let last;
  return (value) => value !== last && ((last = value), true);
}
