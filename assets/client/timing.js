// The three times: their sliders' scale, and how moving one pushes the others.
import { update } from "./session.js";
import { state, TIMING } from "./store.js";

const GAP = 0.01; // what a push leaves between μ and T, as a share of T
const tidy = (value, digits = 12) => Number(value.toPrecision(digits));

/** T, μ and η in seconds, or null until they are known. */
export function timing() {
  const known = TIMING.map((key) => state.view[key] ?? state.frame?.timing?.[key]);
  if (!state.network?.timeRange || known.some((value) => value === undefined)) return null;
  return Object.fromEntries(
    TIMING.map((key, k) => [key, known[k] === "inf" ? Infinity : tidy(known[k], state.view[key] === null ? 4 : 12)]),
  );
}

export function toSeconds(parameter, position) {
  const [low, high] = state.network.timeRange;
  if (parameter === "delay" && position === 0) return 0;
  return tidy(low * (high / low) ** (position / state.setup.sliderSteps), 4);
}

export function toPosition(seconds) {
  const [low, high] = state.network.timeRange;
  return Math.round(state.setup.sliderSteps * Math.min(Math.max(Math.log(seconds / low) / Math.log(high / low), 0), 1));
}

/** Set one time, and push the others of `from` just enough. A drag keeps one `from`, so going back undoes a push. */
export function setTime(parameter, value, from = timing()) {
  if (!from) return;
  let { horizon, delay, pulse_length } = { ...from, [parameter]: value };
  if (parameter === "horizon" && delay >= horizon) delay = tidy(horizon * (1 - GAP), 4);
  if (parameter === "delay" && delay >= horizon) horizon = tidy(delay * (1 + GAP), 4);
  if (parameter === "pulse_length") horizon = Math.max(horizon, delay + pulse_length);
  pulse_length = Math.min(pulse_length, horizon - delay);
  update({
    horizon: horizon === Infinity ? "inf" : tidy(horizon, 14),
    delay: tidy(delay, 14),
    pulse_length: tidy(pulse_length, 14 - Math.min(Math.ceil(Math.log10(1 + delay / pulse_length)), 10)),
  });
}

let finite = null;
export function toggleEndless() {
  const now = timing()?.horizon;
  if (now !== Infinity) finite = now;
  setTime("horizon", now === Infinity ? (finite ?? tidy(0.9 * state.network.tMax, 4)) : Infinity);
}
