// The times that a network opens with.
import { DEFAULTS, pick, TIMING } from "../store.js";

/** @param {number} seconds */
function roundUp(seconds) {
  const step = 10 ** (Math.floor(Math.log10(seconds)) - 1);
  return Number((Math.ceil(seconds / step) * step).toPrecision(2));
}

/**
 * The times at which a network's leaders have their final order.
 * @param {number | null} seconds the least T − μ that is settled; 0 if they always have it
 * @param {number | null} tMax
 */
export const settledTiming = (seconds, tMax) => ({ ...pick(DEFAULTS, TIMING), ...(tMax && { horizon: roundUp(seconds || tMax), delay: 0 }) });
