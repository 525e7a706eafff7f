// Help in choosing T: the presets, and the settling horizon's mark on the slider.
import { update } from "../session.js";
import { DEFAULTS, element, pick, state, TIMING } from "../store.js";
import { timing, toPosition } from "../timing.js";
import { settledTiming } from "./settled-timing.js";

const FIRST_SECONDS = 3;
/** @type {number | null} the least T − μ that is settled, as the last strips gave it */
let settling = null;

/** @param {string} name "first", "settled" or "paper" */
export function preset(name) {
  const { tMax } = state.network;
  if (!tMax) return;
  const watched = name === "first" ? Math.min(FIRST_SECONDS, tMax / 10) : settling;
  update(name === "paper" ? pick(DEFAULTS, TIMING) : settledTiming(watched, tMax));
}

/** @param {number | null} seconds leave it out to move the mark with μ */
export function showSettling(seconds = settling) {
  const [mark, now] = [element("settling"), timing()];
  settling = seconds;
  mark.hidden = !seconds || !now;
  if (seconds && now) mark.style.setProperty("--at", String(toPosition(now.delay + seconds) / state.setup.sliderSteps));
}
