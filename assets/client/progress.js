// Progress lines and the message over the map.
import { Dropped } from "./server.js";
import { element, setText } from "./store.js";

const shown = {};

/** Show a job's {stage, fraction, cancel} in the line called "network" or "study", or hide it with null. */
export function showProgress(name, job) {
  const line = element(`${name}-progress`);
  shown[name] = job;
  line.classList.toggle("shown", Boolean(job));
  if (!job) return;
  line.querySelector(".stage").textContent = job.stage;
  const bar = line.querySelector("progress");
  if (job.fraction) bar.value = job.fraction;
  else bar.removeAttribute("value");
}

/** A `progress` function for one request, which never hides the progress of another. */
export function overMap(label = "") {
  let mine = null;
  return (job) => {
    if (job || shown.network === mine) showProgress("network", (mine = job && { ...job, stage: label + job.stage }));
  };
}

export const cancel = (name) => shown[name]?.cancel();

let timer;
export function tell(text, kind = "error") {
  clearTimeout(timer);
  setText("message-text", text);
  element("message").className = text ? `shown ${kind}` : "";
  if (kind === "done") timer = setTimeout(() => tell(""), 5000);
}

export function complain(error) {
  if (!(error instanceof Dropped)) tell(error.message);
}
