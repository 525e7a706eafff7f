// How setting one of T, μ and η moves the others. What a user means is the time watched, T − μ, so a push keeps it.

/**
 * Times in seconds, and as they are `given` in the view, where null means the default and "inf" no end.
 * @typedef {{horizon: number, delay: number, pulse_length: number, period: number, given: Record<string, any>}} Times
 */

const CLOSEST = 0.1; // a drag that would leave less than this share of T to watch pushes the other time
const tidy = (/** @type {number} */ value) => Number(value.toPrecision(14));

/**
 * @param {string} parameter "horizon", "delay", "pulse_length" or "period"
 * @param {number | null} value null gives it its default
 * @param {Times} from the times before the drag began, so that dragging back undoes a push
 * @param {{isPulse: boolean, isSine: boolean, usualHorizon: number, dragged: boolean}} how a value that is not dragged is obeyed if it fits
 * @returns {Record<string, any>} the times to give in the view
 */
export function timesAfter(parameter, value, from, { isPulse, isSine, usualHorizon, dragged }) {
  const next = { ...from.given, [parameter]: value === Infinity ? "inf" : value };
  if (value !== null && (parameter === "horizon" || parameter === "delay")) {
    // Defaults are shares of T and μ, and would move with them.
    next.delay ??= from.delay;
    next.pulse_length ??= from.pulse_length;
    if (isSine) next.period ??= from.period;
  }
  if (next.horizon === "inf" || parameter === "period") return next;
  const watched = from.horizon - from.delay;
  let horizon = next.horizon ?? usualHorizon;
  let delay = next.delay ?? horizon / 4;
  const pulse = isPulse || parameter === "pulse_length" ? (next.pulse_length ?? 0) : 0;
  const crowded = delay >= horizon || (dragged && horizon - delay < Math.min(0.999 * watched, CLOSEST * horizon));

  if (parameter === "horizon") {
    if (crowded) next.delay = delay = tidy(horizon - Math.min(watched, horizon / 2));
  } else if (delay + pulse > horizon * (1 + 1e-13) || (parameter === "delay" && crowded)) {
    next.delay = delay;
    // Beside a delay that is vastly longer, the time watched would be lost in rounding.
    next.horizon = horizon = tidy(delay + Math.max(parameter === "delay" ? watched : 0, pulse, 1e-9 * delay));
  }
  if (delay + next.pulse_length > horizon * (1 + 1e-13)) next.pulse_length = pulse ? horizon - delay : null;
  return next;
}
