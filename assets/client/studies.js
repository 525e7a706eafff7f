// Starting studies and following their jobs. A study remembers the settings it was run with.
import { jobChanges } from "./changes/text.js";
import { showProgress } from "./progress.js";
import { ask, asked, Dropped } from "./server.js";
import { refresh, update } from "./session.js";
import { changes, element, keyOf, on, pick, setProps, setText, state, theme } from "./store.js";
import { fixedTiming } from "./timing.js";

/** What each study depends on, its map layer, and up to how many pipes it starts without being asked. */
const STUDIES = state.setup.studies;
let jobs = {};
const [drawnChanged, detailChanged] = [changes(), changes()];

export const goTo = (tab) => update({ tab, layer: STUDIES[tab]?.layer ?? (tab === "check" ? "pressure" : "influence") });

export function run() {
  const name = state.view.tab;
  if (jobs[name]?.status !== "running") delete jobs[name];
  request(name);
}

function snapshot(name, view) {
  const dayStart = Math.max(Math.min(view.time, state.network.duration - 1), 0);
  const { wholeDay, keys, subject } = STUDIES[name];
  const kept = subject ? { [subject]: view[subject] ?? view.studies[name]?.[subject] } : {};
  return pick({ ...view, ...kept, ...(wholeDay && { time: dayStart - (dayStart % 86400) }) }, keys);
}

function request(name) {
  const fixed = STUDIES[name].fixesTiming ? fixedTiming() : {};
  update({ ...fixed, studies: { ...state.view.studies, [name]: snapshot(name, { ...state.view, ...fixed }) } });
}

async function watch(name, key) {
  const job = (jobs[name] = { key, status: "running", progress: null, drafts: 0, error: "" });
  const progress = (now) => {
    job.progress = now;
    if (now?.drafts > job.drafts) refresh();
    job.drafts = now?.drafts ?? job.drafts;
    showStudy(false);
  };
  try {
    await ask(`study/${name}`, state.view, { progress });
    job.status = "done";
    refresh();
  } catch (error) {
    Object.assign(job, { status: "stopped", error: error instanceof Dropped ? "Cancelled." : error.message });
    if (job === jobs[name]) refresh();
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
  const problem = frame.refusal || (frame.waiting && jobs[name]?.error);
  if (problem) return `${problem}${frame.kept ? " This is the last result." : ""}`;
  if (frame.kept) return "This is the last result; the new one is on its way.";
  if (!name || frame.waiting) return "";
  if (frame.layer !== view.layer) return STUDIES[name].pins && frame.layer === "influence" ? "The map shows influence until a view has been pinned." : "";
  if (STUDIES[name].pins || !isStale(name)) return "";
  return `The map's layer was computed with other settings.${follows(name) ? "" : " Run it again in its tab."}`;
}

function follow() {
  const { view, setup } = state;
  for (const name of new Set([view.tab, setup.studyOfLayer[view.layer]])) {
    const wasCancelled = jobs[name]?.error === "Cancelled." && !STUDIES[name].keys.includes("pipe");
    if (follows(name) && isStale(name) && !wasCancelled) return request(name);
    const key = view.studies[name] && JSON.stringify([view.studies[name], STUDIES[name].pins || jobChanges(name, view)]);
    if (key && jobs[name]?.key !== key) watch(name, key);
  }
  showStudy();
  ringSelection();
}

/** Without `panels` only the progress is shown, since drawing them would hold up a slider that is being dragged. */
function showStudy(panels = true) {
  const { view } = state;
  const name = view.tab;
  if (!STUDIES[name]) return;
  const job = view.studies[name] && jobs[name];
  const done = job?.status === "done";
  const { pins, redraws } = STUDIES[name];
  const outdated = done && !pins && isStale(name) && !follows(name);
  showProgress("study", job?.progress);
  setText("study-note", job?.error || (outdated ? "The settings have changed since this was run." : ""));
  setText("run", pins ? "Pin this view" : done ? "Run again" : "Run");
  element("run").hidden = !pins && (job?.status === "running" || (done && !outdated));
  element("study-export").hidden = !done;
  const shown = done || job?.drafts > 0;
  element("study-body").classList.toggle("waiting", !shown);
  if (!panels && shown) return;
  const key = shown && name + job.key + (done || job.drafts) + keyOf(view, [...redraws, "units", "before"]);
  const detailed = key && STUDIES[name].detail && (view.pipe ?? view.node) !== null && key + view.pipe + view.node;
  if (detailChanged(detailed)) setProps("detailed", { data: detailed ? asked(view) : null });
  if (!shown && job && element("study-body").dataset.shows === name) return;
  if (drawnChanged(key && key + keyOf(view, ["layer", "time"]) + theme())) {
    element("study-body").dataset.shows = shown ? name : "";
    setProps("studied", { data: shown ? asked(view) : null });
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
  on("back", () => (jobs = {}));
  on("settled", follow);
  new MutationObserver(() => requestAnimationFrame(ringSelection)).observe(element("study-body"), { childList: true, subtree: true });
}
