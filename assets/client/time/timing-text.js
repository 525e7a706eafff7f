// What the boxes of T, μ, η and P show.
import { boxText } from "../inputs/quantities.js";

/**
 * T and μ get as many digits as it takes to show the time between them to two.
 * @param {string} parameter "horizon", "delay", "pulse_length" or "period"
 * @param {Record<string, any>} times in seconds
 */
export function timingText(parameter, times) {
  const [value, watched] = [times[parameter], times.horizon - times.delay];
  const digits = Math.floor(Math.log10(value)) - Math.floor(Math.log10(watched)) + 2;
  if (!["horizon", "delay"].includes(parameter) || !(digits > 4)) return boxText(value);
  const needed = String(Number(value.toPrecision(Math.min(digits, 15))));
  return boxText(value).length > needed.length && Number(boxText(value)) === value ? boxText(value) : needed;
}
