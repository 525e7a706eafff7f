// The strips: fetched at their own pace so that they never hold up the map, and clickable.
import { complain } from "./progress.js";
import { ask, gate } from "./server.js";
import { select } from "./session.js";
import { changes, element, keyOf, on, pause, RANKING, state } from "./store.js";
import { setTime } from "./timing.js";

let slots = "";
const changed = changes();

const fetchStrips = gate(async () => {
  const started = performance.now();
  const { network } = state;
  const answer = await (await ask("strips", state.view, { slots })).json();
  if (network !== state.network) return;
  slots = answer.slots;
  element("strips").innerHTML = answer.html; // escaped by layouts/strips.py
  await pause(Math.min(2 * (performance.now() - started), 400));
}, complain);

function clicked({ target, clientX }) {
  const bands = target.closest(".bands");
  const measure = target.closest("[data-measure]")?.dataset.measure;
  if (!bands || target.closest(".band")?.querySelector("i")) return;
  const { parameter, axis } = bands.parentElement.dataset;
  const [origin, sign, left, right] = axis.split(" ").map(Number);
  const box = bands.getBoundingClientRect();
  const span = Number((left * (right / left) ** ((clientX - box.left) / box.width)).toPrecision(3));
  const pipe = target.closest(".segment")?.dataset.pipe;
  setTime(parameter, Math.max(origin + sign * span, 0));
  if (pipe !== undefined) select({ pipe, measure });
}

export function startStrips() {
  element("strips").addEventListener("click", clicked);
  on("frame", () => {
    const visible = state.view.tab === "ranking" && !document.documentElement.classList.contains("presenting");
    if (visible && changed(keyOf(state.view, [...RANKING, "least", "pipe"]))) fetchStrips();
  });
  on("settled", () => changed(keyOf(state.view, [...RANKING, "least", "pipe"])) && fetchStrips());
}
