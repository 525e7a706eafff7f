// The times: their sliders' scale, and how moving one carries the others along.
import { update } from "./session.js";
import { pick, state, TIMING } from "./store.js";

const GAP = 0.01; // what a push leaves between μ and T, as a share of T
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

/**
 * Set one time, or with null give it its default. T takes μ and η along in proportion, and they push T just enough.
 * A drag keeps one `from`, so going back undoes a push.
 */
export function setTime(parameter, value, from = timing()) {
  if (!from) return;
  const next = { ...from.given, [parameter]: forLink(value) };
  const isPulse = parameter === "pulse_length" || state.setup.pulses.includes(state.view.measure);
  let horizon = next.horizon === "inf" ? Infinity : (next.horizon ?? usualHorizon());
  const delay = () => next.delay ?? horizon / 4;
  if (parameter === "horizon" && horizon < Infinity) {
    const room = ((next.delay ?? 0) + (next.pulse_length ?? 0)) * (1 + GAP);
    const before = from.horizon < Infinity ? (from.given.horizon ?? usualHorizon()) : Math.max(finite ?? usualHorizon(), room);
    for (const key of ["delay", "pulse_length"]) next[key] &&= tidy((next[key] * horizon) / before);
  } else if (parameter !== "period" && value !== null && horizon < Infinity) {
    const needed = isPulse && next.pulse_length ? delay() + next.pulse_length : delay() >= horizon ? delay() * (1 + GAP) : 0;
    if (needed > horizon) {
      next.delay = delay();
      next.horizon = horizon = tidy(needed, 15);
    }
  }
  if (horizon < Infinity && delay() >= horizon) next.delay = null;
  if (horizon < Infinity && delay() + next.pulse_length > horizon * (1 + 1e-13)) next.pulse_length = isPulse ? horizon - delay() : null;
  update(next);
}

export function toggleEndless() {
  const now = timing()?.horizon;
  if (now !== Infinity) finite = state.view.horizon;
  setTime("horizon", now === Infinity ? finite : Infinity);
}
