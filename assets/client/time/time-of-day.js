// The hour that is analysed, by the model's clock.
import { state } from "../store.js";

const [HOUR, DAY] = [3600, 86400];

/** @param {number} seconds */
function clock(seconds) {
  const two = (/** @type {number} */ value) => String(Math.floor(value)).padStart(2, "0");
  return `${two(seconds / HOUR)}:${two((seconds % HOUR) / 60)}`;
}

/** @param {number} time in seconds from the start of the run */
export const timeOfDay = (time) => clock((state.network.startClock + time) % DAY);

/**
 * The day of the run, after its first.
 * @param {number} time
 */
export const elapsed = (time) => (time >= DAY ? `day ${Math.floor(time / DAY) + 1}` : "");

/**
 * Seconds into the run from "14:30", "14.30", "14" or "2:30 pm", on the day of the run that is on screen. NaN from anything else.
 * From 24:00 on, or after "run", a time counts from the start of the run.
 * @param {string} text
 * @param {number} now in seconds into the run
 */
export function parseTimeOfDay(text, now) {
  const [, ofRun, hours, minutes = "0", half] = text.trim().toLowerCase().match(/^(run\s*)?(\d{1,4}?)(?:[:.h]?([0-5]\d))?\s*(?:([ap])\.?m?\.?|h)?$/) ?? [];
  if (hours === undefined || (half && !(Number(hours) >= 1 && Number(hours) <= 12))) return NaN;
  const typed = HOUR * (half ? (Number(hours) % 12) + (half === "p" ? 12 : 0) : Number(hours)) + 60 * Number(minutes);
  if (ofRun || typed >= DAY) return typed;
  const first = (typed - state.network.startClock + DAY) % DAY;
  const sameDay = first + now - (now % DAY);
  return sameDay <= state.network.duration ? sameDay : first;
}
