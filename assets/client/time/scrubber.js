// The bar over the map that scrubs or plays through the hours of a shutdown. It asks the server for nothing.
import { showTime, timeShown } from "../map/hours.js";
import { repaint } from "../map/repaint.js";
import { changes, element, on, setText, state } from "../store.js";

const PLAY_MS = 10000;
/** @type {number | undefined} */
let playing;

const slider = () => /** @type {HTMLInputElement} */ (element("hour"));

/** @param {number} time the index of one of the frame's times, or −1 for the whole run */
function goTo(time) {
  showTime(time);
  const { hours } = state.frame;
  element("scrubber").hidden = !hours;
  if (!hours) return;
  const caption = hours.captions[timeShown()] ?? hours.whole;
  Object.assign(slider(), { min: -1, max: hours.captions.length - 1 });
  slider().value = String(timeShown());
  slider().setAttribute("aria-valuetext", caption);
  setText("hour-caption", caption);
  repaint();
}

function stop() {
  clearInterval(playing);
  playing = undefined;
  setText("play-hours", "Play");
}

/** Play on from the time that is shown, or pause. From the end it starts again. */
export function playHours() {
  if (playing || !state.frame?.hours) return stop();
  const last = () => state.frame.hours.captions.length - 1;
  const step = () => (state.frame?.hours && timeShown() < last() ? goTo(timeShown() + 1) : stop());
  goTo(timeShown() < last() ? timeShown() + 1 : 0);
  setText("play-hours", "Pause");
  playing = setInterval(step, PLAY_MS / (last() + 1));
}

export function startScrubber() {
  const subjectChanged = changes();
  const input = Object.assign(document.createElement("input"), { type: "range", id: "hour" });
  input.setAttribute("aria-label", "Time into the outage");
  element("hour-track").append(input);
  input.addEventListener("input", () => {
    stop();
    goTo(input.valueAsNumber);
  });
  element("play-hours").addEventListener("click", playHours);
  on("frame", () => {
    const isNew = subjectChanged(state.view.network + state.frame.subject);
    if (isNew) stop();
    goTo(isNew ? -1 : timeShown());
  });
}
