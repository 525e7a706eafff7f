// Presentation mode: the map and the strips on the whole screen, and a button that sweeps one of the times, or a study's slider.
import { refresh, update } from "./session.js";
import { element, pick, setText, state, TIMING } from "./store.js";
import { startPacing, withCharts, withStudy } from "./time/pacing.js";
import { setTime, timing } from "./timing.js";

const SWEEP_MS = 12000;
const SWEPT_SHARE = 0.25; // of a study's slider
const root = document.documentElement;
let sweep = null;
let before = {};

export const isPresenting = () => root.classList.contains("presenting");

export function present(active = !isPresenting()) {
  if (active === isPresenting()) return;
  stop();
  root.classList.toggle("presenting", active);
  element(active ? "play" : "present").focus();
  // Without permission for the full screen, the browser's window has to do.
  if (active) root.requestFullscreen?.().catch(() => {});
  else if (document.fullscreenElement) document.exitFullscreen();
  if (active) before = pick(state.view, [...TIMING, "measure", ...state.setup.sliders]);
  element("swept").value = 0;
  update(active ? {} : before);
}

function stop() {
  clearInterval(sweep);
  sweep = null;
  setText("play", "Play");
}

export function play() {
  if (sweep) return stop();
  const [key, span] = Object.entries(state.frame.spans)[0] ?? [];
  if (span) {
    const end = span.most * SWEPT_SHARE;
    return run(withCharts((share) => update({ [key]: Number((share * end).toPrecision(3)) })));
  }
  const from = timing();
  if (!from) return;
  const parameter = element("sweep").querySelector("input:checked").value;
  if (parameter === "pulse_length" && !state.setup.pulses.includes(state.view.measure)) update({ measure: "pulse-recovery" });
  if (parameter === "period") update({ measure: "sine" });
  const [low, high] = state.network.timeRange;
  const end = Math.min(from.horizon, high);
  const between = (a, b, share) => Number((a * (b / a) ** share).toPrecision(3));
  const valueAt = {
    horizon: (share) => Number((from.delay + between(low, high, share)).toPrecision(12)),
    delay: (share) => Number((0.99 * share * (end - (state.setup.pulses.includes(state.view.measure) ? from.pulse_length : 0))).toPrecision(3)),
    pulse_length: (share) => between(low, Math.max(end - from.delay, low), share),
    period: (share) => between(low, high, share),
  }[parameter];
  run(withStudy((share) => setTime(parameter, valueAt(share), from)));
}

function run(step) {
  const started = performance.now();
  setText("play", "Pause");
  sweep = setInterval(() => {
    const share = Math.min((performance.now() - started) / SWEEP_MS, 1);
    if (!refresh.busy || share === 1) step(share);
    element("swept").value = share;
    if (share === 1) stop();
  }, 50);
}

export function startPresenting() {
  startPacing();
  document.addEventListener("fullscreenchange", () => document.fullscreenElement || present(false));
}
