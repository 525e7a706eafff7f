// Between the view and Dash's controls, in both directions.
import { show, shown } from "./control-props.js";
import { choose } from "./inputs/attachments.js";
import { prefer } from "./preferences.js";
import { complain, tell } from "./progress.js";
import { boxText, parseMoney, parseNumber, parseSeconds } from "./inputs/quantities.js";
import { awaitedView, update } from "./session.js";
import { watchSlider } from "./inputs/sliders.js";
import { changes, DARK, DEFAULTS, element, FILTER, keyOf, on, setText, state, theme, TIMING, units } from "./store.js";
import { elapsed, parseTimeOfDay, timeOfDay } from "./time/time-of-day.js";
import { timingText } from "./time/timing-text.js";
import { setTime, timing, toPosition, toSeconds } from "./timing.js";

const OPTIONS = state.setup.options;
const optionsOf = (...types) => Object.keys(OPTIONS).filter((key) => types.includes(OPTIONS[key].type) && OPTIONS[key].listed);
const PLAIN = ["network", "measure", "scale", "hydraulics", "time", "show", "layer", "colours", "stagnant", "search", "columns"];
const [TEXTS, FLAGS] = [["tag", "epsg", ...optionsOf("str")], optionsOf("bool")];
/** Boxes for numbers, and the unit each is typed in. */
const NUMBERS = {
  min_diameter: "diameter", max_diameter: "diameter", min_length: "length", max_length: "length",
  ...Object.fromEntries(optionsOf("int", "float").map((key) => [key, OPTIONS[key].unit])),
};
const idOf = (parameter) => parameter.replace("_", "-");
const unitOf = (kind) =>
  kind === "disturbance" ? { ...units().length, name: units().length.name + (state.view.measure === "impulse" ? "·s" : "") } : units()[kind];
const sizeOf = (key) => unitOf(NUMBERS[key])?.size ?? 1;
const written = {};
let beforeDrag = null;
let keyedAt = null;
let sliding = false;

/** Dash reports every new value, also those that we gave it. */
export function control(id, value) {
  if (shown[`${id}.value`] === JSON.stringify(value) || !state.network) return;
  shown[`${id}.value`] = JSON.stringify(value);
  const parameter = TIMING.find((name) => id.startsWith(idOf(name)));
  if (parameter && id.endsWith("-box")) typedTime(parameter, value);
  else if (parameter) slid(parameter, value);
  else if (id === "time-box") typedTimeOfDay(value);
  else if (id in state.setup.attachments) choose(id, value).catch(complain);
  else if (id in NUMBERS) typedNumber(id, value);
  else if (id === "map-epsg") update({ epsg: value || null });
  else if (id === "least") update({ least: value === "least", lines: value === "lines" });
  else if (FLAGS.includes(id)) update({ [id]: value.length > 0 });
  else if (id === "show") update({ show: value, layer: "influence" });
  else if (id === "hydraulics") update({ hydraulics: value, ...(value !== "epanet" && { scale: "head" }) });
  else if (id in DEFAULTS) update({ [id]: TEXTS.includes(id) ? (id === "tag" ? value : value.trim()) || null : value });
  prefer(id, value);
}

function slid(parameter, position) {
  sliding = true;
  setTime(parameter, toSeconds(parameter, position), beforeDrag ?? timing(), true);
  sliding = false;
}

function refuse(text, wanted, like = "1500 or 0.5") {
  tell(`“${text}” is not ${wanted}. Write it like ${like}.`);
  showAll();
  showTiming(true);
}

function typedTime(parameter, text) {
  const endless = parameter === "horizon" && /^\s*(∞|inf)/i.test(text);
  const value = text.trim() ? parseSeconds(text) : null;
  const valid = value === null || value <= 1e15 && (value >= 1e-9 || (value === 0 && parameter === "delay"));
  if (!endless && !valid) return refuse(text, `a usable time${parameter === "delay" ? "" : " above zero"}`, "1500, 0.5, 90 s, 5 min or 2 h");
  tell("");
  setTime(parameter, endless ? Infinity : value);
}

function typedTimeOfDay(text) {
  const time = parseTimeOfDay(text, state.view.time);
  if (Number.isNaN(time)) return refuse(text, "a time of day", "14:30, 2 pm or run 30:00");
  tell("");
  update({ time });
}

function typedNumber(key, text) {
  const isMoney = OPTIONS[key]?.money;
  const value = (isMoney ? parseMoney : parseNumber)(text) * sizeOf(key);
  const [low, high] = (OPTIONS[key]?.limits ?? [0, "inf"]).map((limit) => (limit === "inf" ? 1e15 : limit));
  const range = high < 1e15 ? `from ${boxText(low / sizeOf(key))} to ${boxText(high / sizeOf(key))}` : "of zero or more";
  if (text.trim() && !(value >= low && value <= high)) return refuse(text, `a number ${range}`, isMoney ? "250000, 300k or 1.5M" : undefined);
  tell("");
  update({ [key]: text.trim() ? value : DEFAULTS[key] });
}

/** Each property given to Dash costs milliseconds, so until the view has `settled` the boxes are written directly. */
function showTiming(settled = false) {
  const now = timing();
  for (const parameter of TIMING) {
    const id = idOf(parameter);
    const applies = parameter !== "pulse_length" || state.setup.pulses.includes(state.view.measure);
    const disabled = !state.network.timeRange || !applies;
    const text = now ? timingText(parameter, now) : "";
    const hidden = parameter === (state.view.measure === "sine" ? "pulse_length" : "period");
    if (element(`${id}-timing`).hidden !== hidden) element(`${id}-timing`).hidden = hidden;
    if (hidden) continue;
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
  const { duration, timeStep } = state.network;
  const { time } = awaitedView();
  show("time", { max: Math.max(duration - (duration % timeStep), timeStep), step: timeStep, disabled: duration < timeStep });
  show("time-box", { value: timeOfDay(time), disabled: duration < timeStep });
  setText("clock", duration < timeStep ? "one moment" : elapsed(time));
  describe("time", `${timeOfDay(time)} ${elapsed(time)}`.trim());
}

const themeChanged = changes();
function showAll() {
  const { network, setup } = state;
  const view = awaitedView();
  const root = document.documentElement;
  showTimeOfDay();
  if (!sliding) showTiming();
  for (const key of PLAIN) show(key, { value: view[key] });
  for (const key of Object.keys(NUMBERS)) {
    const value = view[key] === null ? null : view[key] / sizeOf(key);
    show(key, { value: value === null ? "" : boxText(view[key] === DEFAULTS[key] ? Number(value.toPrecision(2)) : value) });
  }
  for (const key of TEXTS) show(key, { value: String(view[key] ?? "") });
  for (const key of FLAGS) show(key, { value: view[key] ? ["on"] : [] });
  show("scale", { options: setup.scales[view.units ?? network.units] });
  const layers = Object.entries(setup.layerNames).filter(
    ([layer]) => layer === view.layer || !setup.studyOfLayer[layer] || view.studies[setup.studyOfLayer[layer]],
  );
  show("layer", { options: layers.map(([value, label]) => ({ value, label: value === "influence" && view.show === "insignificant" && view.tab === "ranking" ? "Pipes in no loop" : label })) });
  show("least", { value: view.lines ? "lines" : view.least ? "least" : "most" });
  show("units", { value: view.units ?? network.units });
  show("theme", { value: theme() });
  for (const label of document.querySelectorAll("[data-unit]")) {
    const { name } = unitOf(label.dataset.unit);
    if (label.textContent !== name) label.textContent = name;
  }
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
  setText("findings", network.findings ? String(network.findings) : "");
  document.title = `${network.name} · WDN-VV`;
}

export function startControls() {
  document.documentElement.dataset.theme = theme();
  DARK.addEventListener("change", () => update({}));
  on("network", showNetwork);
  on("view", showAll);
  on("painted", () => showTiming());
  for (const id of TIMING.map(idOf)) watchSlider(id, control);
  on("settled", () => showTiming(true));
  addEventListener("pointerdown", () => ([beforeDrag, keyedAt] = [timing(), null]), true);
  // A run of key presses on one slider counts as one drag.
  addEventListener("keydown", ({ target }) => target !== keyedAt && ([beforeDrag, keyedAt] = [timing(), target]), true);
}
