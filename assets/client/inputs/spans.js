// A study's sliders. Their range comes with each frame, since it depends on the study's result.
import { show } from "../control-props.js";
import { boxText } from "./quantities.js";
import { update } from "../session.js";
import { watchSlider } from "./sliders.js";
import { element, on, setText, state } from "../store.js";

/** @type {Record<string, {now: number, most: number, power: number, unit: string, whole?: boolean}>} */
let spans = {};
const STEPS = state.setup.sliderSteps;

/** @param {string} key */
function showSpan(key) {
  const [span, id] = [spans[key], `${key}-slider`];
  const value = state.view[key] ?? span?.now;
  show(id, { disabled: !span, ...(span && { value: Math.round(STEPS * Math.min(value / span.most, 1) ** (1 / span.power)) }) });
  show(key, { placeholder: span ? boxText(span.now) : "" });
  setText(`${key}-unit`, span?.unit ? `, ${span.unit}` : "");
  const thumb = element(id).querySelector("[role=slider]");
  thumb?.setAttribute("aria-labelledby", `${id}-label`);
  thumb?.setAttribute("aria-valuetext", span ? `${boxText(value)} ${span.unit}` : "not known yet");
}

export function startSpans() {
  on("network", () => (spans = {}));
  on("painted", () => {
    spans = { ...spans, ...state.frame.spans };
    state.setup.sliders.forEach(showSpan);
  });
  for (const key of state.setup.sliders) {
    watchSlider(`${key}-slider`, (id, position) => {
      const { most, power, whole } = spans[key] ?? {};
      const exact = most * (position / STEPS) ** power;
      const value = position === STEPS ? most : whole ? Math.round(exact) : Number(exact.toPrecision(3));
      if (most !== undefined) update({ [key]: value });
    });
  }
}
