// Starting studies and following their jobs. A study remembers the settings it was run with.
import { showProgress } from "./progress.js";
import { ask, asked, Dropped } from "./server.js";
import { refresh, update } from "./session.js";
import { changes, element, FILTER, keyOf, on, pick, RANKING, setProps, setText, state, STATE, theme } from "./store.js";
import { timing } from "./timing.js";

/** What each study depends on, its map layer, and up to how many pipes it starts without being asked. */
const STUDIES = {
  closures: { keys: [...STATE, ...FILTER, "min_pressure", "closure_pipes"], layer: "shortfall", unasked: 1500 },
  day: { keys: RANKING, layer: "peak", unasked: 1500 },
  compare: { keys: RANKING, layer: "change", unasked: 0 },
  response: { keys: [...RANKING, "pipe", "size", "nonlinear", "units"], layer: "response", unasked: Infinity },
  validation: { keys: RANKING, layer: "influence", unasked: 1500 },
  robustness: { keys: [...RANKING, "draws"], layer: "influence", unasked: 150 },
};
let jobs = {};
const drawnChanged = changes();

export const goTo = (tab) => update({ tab, layer: STUDIES[tab]?.layer ?? "influence" });

export function run() {
  const name = state.view.tab;
  if (jobs[name]?.status !== "running") delete jobs[name];
  request(name);
}

function snapshot(name, view) {
  const dayStart = Math.max(Math.min(view.time, state.network.duration - 1), 0);
  return pick(name === "day" ? { ...view, time: dayStart - (dayStart % 86400) } : view, STUDIES[name].keys);
}

function request(name) {
  // Default times depend on the state; these two studies compare states, so they fix the times.
  const now = (name === "compare" || name === "day") && timing();
  const fixed = now ? { ...now, horizon: now.horizon === Infinity ? "inf" : now.horizon } : {};
  update({ ...fixed, studies: { ...state.view.studies, [name]: snapshot(name, { ...state.view, ...fixed }) } });
}

async function watch(name, key) {
  const job = (jobs[name] = { key, status: "running", progress: null, error: "" });
  const progress = (now) => {
    job.progress = now;
    showStudy();
  };
  try {
    await ask(`study/${name}`, state.view, { progress });
    job.status = "done";
    refresh();
  } catch (error) {
    Object.assign(job, { status: "stopped", error: error instanceof Dropped ? "Cancelled." : error.message });
  }
  showStudy();
}

const follows = (name) => state.network.pipeCount <= STUDIES[name]?.unasked;
const isStale = (name) =>
  keyOf(state.view.studies[name] ?? {}, STUDIES[name].keys) !== JSON.stringify(snapshot(name, state.view));

/** What is amiss with the map's layer, if the study behind it is missing or was run with other settings. */
export function layerWarning() {
  const { view, frame, setup } = state;
  const name = setup.studyOfLayer[view.layer];
  if (!name) return "";
  if (frame.layer !== view.layer) return `The map shows influence until “${setup.layerNames[view.layer]}” has been computed.`;
  if (name === "compare" || !isStale(name)) return "";
  return `The map's layer was computed with other settings.${follows(name) ? "" : " Run it again in its tab."}`;
}

function follow() {
  const { view, setup } = state;
  for (const name of new Set([view.tab, setup.studyOfLayer[view.layer]])) {
    const wasCancelled = jobs[name]?.error === "Cancelled." && name !== "response";
    if (follows(name) && isStale(name) && !wasCancelled) return request(name);
    const key = JSON.stringify(view.studies[name]);
    if (key && jobs[name]?.key !== key) watch(name, key);
  }
  showStudy();
  ringSelection();
}

function showStudy() {
  const { view } = state;
  const name = view.tab;
  if (!STUDIES[name]) return;
  const job = view.studies[name] && jobs[name];
  const done = job?.status === "done";
  const outdated = done && name !== "compare" && isStale(name) && !follows(name);
  showProgress("study", job?.progress);
  setText("study-note", job?.error || (outdated ? "The settings have changed since this was run." : ""));
  setText("run", name === "compare" ? "Pin this view" : done ? "Run again" : "Run");
  element("run").hidden = name !== "compare" && (job?.status === "running" || (done && !outdated));
  element("study-export").hidden = !done;
  element("study-body").classList.toggle("waiting", !done);
  if (job?.status === "running" && element("study-body").dataset.shows === name) return;
  const live = name === "closures" || name === "compare" ? RANKING : [];
  if (drawnChanged(done && name + job.key + keyOf(view, [...live, "units", "layer", "time"]) + theme())) {
    element("study-body").dataset.shows = done ? name : "";
    setProps("studied", { data: done ? asked(view) : null });
  }
}

/** Scatter plots have an empty trace for the selected pipe (see layouts/studies/plots.py). */
function ringSelection() {
  for (const plot of document.querySelectorAll("#study-body .js-plotly-plot")) {
    const ring = plot.data?.findIndex((trace) => trace.meta === "selection") ?? -1;
    if (ring < 0) continue;
    const points = plot.data.flatMap((trace) => {
      const index = trace.customdata?.findIndex(({ pipe }) => pipe === state.view.pipe) ?? -1;
      return index < 0 ? [] : [[trace.x[index], trace.y[index]]];
    });
    const [x, y] = [0, 1].map((axis) => points.map((point) => point[axis]));
    if (String([x, y]) !== String([plot.data[ring].x, plot.data[ring].y])) window.Plotly.restyle(plot, { x: [x], y: [y] }, [ring]);
  }
}

export function startStudies() {
  const networkChanged = changes();
  const tabChanged = changes();
  on("network", () => {
    if (!networkChanged(state.view.network)) return;
    for (const job of Object.values(jobs)) job.progress?.cancel();
    jobs = {};
  });
  on("view", () => tabChanged(state.view.tab + state.view.network) && showStudy());
  on("settled", follow);
  new MutationObserver(() => requestAnimationFrame(ringSelection)).observe(element("study-body"), { childList: true, subtree: true });
}
