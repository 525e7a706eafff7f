// The times: their sliders' scale, and how moving one carries the others along.
import { update } from "./session.js";
import { pick, state, TIMING } from "./store.js";
import { timesAfter } from "./time/time-rules.js";

const tidy = (value, digits = 12) => Number(value.toPrecision(digits));

/** T, μ, η and P in seconds, and as `given` in the view; null until they are known. */
export function timing() {
  const known = TIMING.map((key) => state.view[key] ?? state.frame?.timing?.[key]);
  if (!state.network?.timeRange || known.some((value) => value === undefined)) return null;
  const times = TIMING.map((key, k) => [key, known[k] === "inf" ? Infinity : tidy(known[k], state.view[key] === null ? 4 : 14)]);
  return { ...Object.fromEntries(times), given: pick(state.view, TIMING) };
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

let finite = null;
const usualHorizon = () => 0.9 * state.network.tMax;
const forLink = (value) => (value === Infinity ? "inf" : value);

/** The times written out, for a study that compares states, whose defaults would differ. */
export function fixedTiming() {
  const now = timing();
  if (!now) return {};
  const { horizon, delay, pulse_length, period } = now;
  return { horizon: forLink(horizon), delay, pulse_length: Math.min(pulse_length, horizon - delay), ...(state.view.measure === "sine" && { period }) };
}

/** Set one time, or with null give it its default. A drag keeps one `from`, so going back undoes a push. */
export function setTime(parameter, value, from = timing(), dragged = false) {
  const isPulse = state.setup.pulses.includes(state.view.measure);
  if (from) update(timesAfter(parameter, value, from, { isPulse, isSine: state.view.measure === "sine", usualHorizon: usualHorizon(), dragged }));
}

export function toggleEndless() {
  const now = timing();
  if (!now) return;
  if (now.horizon !== Infinity) finite = now;
  const before = finite && (now.given.delay === finite.given.delay ? finite.given.horizon : tidy(now.delay + finite.horizon - finite.delay));
  setTime("horizon", now.horizon === Infinity ? before : Infinity);
}
