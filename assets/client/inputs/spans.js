// A study's sliders. Their range comes with each frame, since it depends on the study's result.
import { show } from "../control-props.js";
import { boxText } from "./quantities.js";
import { update } from "../session.js";
import { watchSlider } from "./sliders.js";
import { element, on, setText, state, units } from "../store.js";

/** @type {Record<string, {now: number, most: number, power: number, unit: string, whole?: boolean}>} */
let spans = {};
const STEPS = state.setup.sliderSteps;

/** The display unit of a slider for a quantity, whose span is in SI units. @param {string} key */
const unitOf = (key) => units()[state.setup.options[key].unit];

/** A quantity's slider works before any result, over its option's limits. @param {string} key */
const spanOf = (key) => spans[key] ?? (unitOf(key) && { now: 0, most: state.setup.options[key].limits[1], power: 2, unit: "" });

/** @param {string} key */
function showSpan(key) {
  const [span, id, unit] = [spanOf(key), `${key}-slider`, unitOf(key)];
  const unitName = unit?.name ?? span?.unit;
  const value = state.view[key] ?? (unit ? 0 : span?.now);
  show(id, { disabled: !span, ...(span && { value: Math.round(STEPS * Math.min(value / span.most, 1) ** (1 / span.power)) }) });
  show(key, { placeholder: unit ? "none" : span ? boxText(span.now) : "" });
  setText(`${key}-unit`, unitName ? `, ${unitName}` : "");
  const thumb = element(id).querySelector("[role=slider]");
  thumb?.setAttribute("aria-labelledby", `${id}-label`);
  thumb?.setAttribute("aria-valuetext", span ? `${boxText(value / (unit?.size ?? 1))} ${unitName}` : "not known yet");
}

export function startSpans() {
  on("network", () => (spans = {}));
  on("painted", () => {
    spans = { ...spans, ...state.frame.spans };
    state.setup.sliders.forEach(showSpan);
  });
  for (const key of state.setup.sliders) {
    watchSlider(`${key}-slider`, (id, position) => {
      const { most, power, whole } = spanOf(key) ?? {};
      const exact = most * (position / STEPS) ** power;
      const size = unitOf(key)?.size;
      const rounded = size ? Math.min(size * Number((exact / size).toPrecision(2)), most) || null : Number(exact.toPrecision(3));
      const value = position === STEPS && !size ? most : whole ? Math.round(exact) : rounded;
      if (most !== undefined) update({ [key]: value });
    });
  }
}
