// Between the view and Dash's controls, in both directions.
import { tell } from "./progress.js";
import { update } from "./session.js";
import { changes, DARK, DEFAULTS, element, FILTER, keyOf, on, setProps, setText, state, theme, TIMING, units } from "./store.js";
import { setTime, timing, toPosition, toSeconds } from "./timing.js";

const PLAIN = ["network", "measure", "scale", "hydraulics", "time", "show", "layer", "colours", "stagnant", "search", "closure_pipes"];
/** Boxes for numbers, and the unit each is typed in. */
const NUMBERS = {
  min_diameter: "diameter", max_diameter: "diameter", min_length: "length", max_length: "length",
  min_pressure: "pressure", size: "length", draws: null, epsg: null,
};
const idOf = (parameter) => parameter.replace("_", "-");
const sizeOf = (key) => (NUMBERS[key] ? units()[NUMBERS[key]].size : 1);
const shown = {};
const written = {};
let beforeDrag = null;

/** Give a control the properties that it does not have yet. */
export function show(id, props) {
  const fresh = Object.entries(props).filter(([name, value]) => shown[`${id}.${name}`] !== JSON.stringify(value));
  for (const [name, value] of fresh) shown[`${id}.${name}`] = JSON.stringify(value);
  if (fresh.length) setProps(id, Object.fromEntries(fresh));
}

/** Dash reports every new value, also those that we gave it. */
export function control(id, value) {
  if (shown[`${id}.value`] === JSON.stringify(value) || !state.network) return;
  shown[`${id}.value`] = JSON.stringify(value);
  const parameter = TIMING.find((name) => id.startsWith(idOf(name)));
  if (parameter && id.endsWith("-box")) typedTime(parameter, value);
  else if (parameter) setTime(parameter, toSeconds(parameter, value), beforeDrag ?? timing());
  else if (id in NUMBERS) typedNumber(id, value);
  else if (id === "least") update({ least: value === "least" });
  else if (id === "nonlinear") update({ nonlinear: value.length > 0 });
  else if (id === "show") update({ show: value, layer: "influence" });
  else if (id in DEFAULTS) update({ [id]: id === "tag" ? value || null : value });
}

/** NaN unless the text has one meaning: "0,5" has, "1,500" has not. */
function parse(text) {
  const bare = text.replaceAll(" ", "");
  return !bare || /^[1-9]\d{0,2},\d{3}$/.test(bare) ? NaN : Number(bare.replace(",", "."));
}

function refuse(text, wanted) {
  tell(`“${text}” is not ${wanted}. Write it like 1500 or 0.5.`);
  showAll();
  showTiming(true);
}

function typedTime(parameter, text) {
  const endless = parameter === "horizon" && /^\s*(∞|inf)/i.test(text);
  const value = parse(text.replace(/s\s*$/, ""));
  const valid = value <= 1e15 && (value >= 1e-9 || (value === 0 && parameter === "delay"));
  if (!endless && !valid) return refuse(text, `a usable number of seconds${parameter === "delay" ? "" : " above zero"}`);
  tell("");
  setTime(parameter, endless ? Infinity : value);
}

function typedNumber(key, text) {
  const value = parse(text);
  if (text.trim() && !(Math.abs(value) < 1e12 && (value >= 0 || key === "size"))) return refuse(text, "a usable number");
  tell("");
  update({ [key]: text.trim() ? value * sizeOf(key) : null });
}

/** Each property given to Dash costs milliseconds, so until the view has `settled` the boxes are written directly. */
function showTiming(settled = false) {
  const now = timing();
  for (const parameter of TIMING) {
    const id = idOf(parameter);
    const applies = parameter !== "pulse_length" || state.setup.pulses.includes(state.view.measure);
    const disabled = !state.network.timeRange || !applies;
    const text = now ? String(now[parameter]).replace("Infinity", "∞") : "";
    show(id, { disabled, ...(now && { value: toPosition(now[parameter]) }) });
    show(`${id}-box`, { disabled, ...(settled && { value: text }) });
    if (written[id] !== text) element(`${id}-box`).value = written[id] = text;
    describe(id, `${text} seconds`);
  }
  element("endless").setAttribute("aria-pressed", now?.horizon === Infinity);
  element("endless").disabled = !now;
}

function describe(id, value) {
  const thumb = element(id)?.querySelector("[role=slider]");
  thumb?.setAttribute("aria-labelledby", `${id}-label`);
  thumb?.setAttribute("aria-valuetext", value);
}

function showTimeOfDay() {
  const { duration, timeStep, startClock } = state.network;
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  const clock = (seconds) => `${two(seconds / 3600)}:${two((seconds % 3600) / 60)}`;
  const { time } = state.view;
  const elapsed = startClock || time >= 86400 ? ` (${clock(time)} into the run)` : "";
  const text = duration < timeStep ? "one moment only" : clock((startClock + time) % 86400) + elapsed;
  show("time", { max: Math.max(duration - (duration % timeStep), timeStep), step: timeStep, disabled: duration < timeStep });
  setText("clock", text);
  describe("time", text);
}

const themeChanged = changes();
function showAll() {
  const { view, network, setup } = state;
  const root = document.documentElement;
  showTimeOfDay();
  showTiming();
  for (const key of PLAIN) show(key, { value: view[key] });
  for (const key of Object.keys(NUMBERS)) {
    const value = view[key] ?? (key === "min_pressure" ? setup.minPressure : null);
    show(key, { value: value === null ? "" : String(Number((value / sizeOf(key)).toPrecision(key === "epsg" ? 9 : 4))) });
  }
  const layers = Object.entries(setup.layerNames).filter(
    ([layer]) => layer === view.layer || !setup.studyOfLayer[layer] || view.studies[setup.studyOfLayer[layer]],
  );
  show("layer", { options: layers.map(([value, label]) => ({ value, label })) });
  show("tag", { value: view.tag ?? "" });
  show("least", { value: view.least ? "least" : "most" });
  show("nonlinear", { value: view.nonlinear ? ["on"] : [] });
  show("units", { value: view.units ?? network.units });
  show("theme", { value: theme() });
  for (const kind of ["length", "diameter", "pressure"]) {
    for (const label of document.querySelectorAll(`.${kind}-unit`)) {
      if (label.textContent !== units()[kind].name) label.textContent = units()[kind].name;
    }
  }
  setText("size-unit", view.measure === "impulse" ? "·s" : "");
  setText("filtered", keyOf(view, FILTER) === keyOf(DEFAULTS, FILTER) ? "" : "on");
  if (themeChanged(theme())) root.dataset.theme = theme();
}

function showNetwork() {
  const { network } = state;
  const marks = Object.fromEntries(
    network.timeMarks
      .map(([seconds, text]) => [toPosition(seconds), text])
      .filter(([position]) => position < 0.96 * state.setup.sliderSteps), // a label there would stick out
  );
  for (const parameter of TIMING) show(idOf(parameter), { marks: network.timeRange ? marks : null });
  const tags = network.tags.slice(0, 500).map((tag) => ({ value: tag, label: tag }));
  show("tag", { options: [{ value: "", label: "Any" }, ...tags], disabled: !tags.length });
  setText("inventory", network.inventory);
  setText("stability", network.stability);
  setText("findings", network.findings ? String(network.findings) : "");
  document.title = `${network.name} · WDN-VV`;
}

export function startControls() {
  document.documentElement.dataset.theme = theme();
  DARK.addEventListener("change", () => update({}));
  on("network", showNetwork);
  on("view", showAll);
  on("frame", showTiming);
  on("settled", () => showTiming(true));
  addEventListener("pointerdown", () => (beforeDrag = timing()), true);
  addEventListener("keydown", () => (beforeDrag = null), true);
}
