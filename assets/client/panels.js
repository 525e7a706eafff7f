// The tabs, the texts that follow each frame, and the panels that Dash's callbacks draw.
import { countsCustomers } from "./customer-counts.js";
import { writeSentence } from "./inputs/quantities.js";
import { asked } from "./server.js";
import { changes, DEFAULTS, element, keyOf, on, RANKING, setProps, setText, state, STATE, theme } from "./store.js";
import { layerWarning } from "./studies.js";

const [tabChanged, inspectedChanged, checkedChanged] = [changes(), changes(), changes()];
const sketchChanged = { signal: changes(), distribution: changes() };

function showTab() {
  const { tab, pipe, node, layer } = state.view;
  element("ranking-panel").classList.toggle("inspecting", (pipe ?? node) !== null);
  const { studies, studyOfLayer } = state.setup;
  const usesInput = layer === "influence" || tab === "ranking" || [tab, studyOfLayer[layer]].some((name) => studies[name]?.dependsOn === "ranking");
  element("filter").hidden = studies[tab]?.dependsOn === "state" && !usesInput;
  element("influence-controls").hidden = !usesInput;
  document.documentElement.classList.toggle("no-input", !usesInput);
  if (!tabChanged(tab)) return;
  document.documentElement.dataset.tab = tab;
  for (const button of document.querySelectorAll("[role=tab]")) {
    button.setAttribute("aria-selected", button.dataset.argument === tab);
  }
  for (const group of document.querySelectorAll("[data-section]")) {
    group.hidden = !group.contains(element(`tab-${tab}`));
    element(`section-${group.dataset.section}`).setAttribute("aria-current", !group.hidden);
  }
  for (const part of document.querySelectorAll("[data-study]")) part.hidden = !part.dataset.study.split(" ").includes(tab);
}

function showFrame() {
  const { frame } = state;
  writeSentence(element("sentence"), frame.sentence);
  const warning = state.network.alarm || layerWarning();
  setText("caution", `${warning || frame.caution} `);
  element("caution").classList.toggle("amiss", Boolean(warning));
  setText("score", warning || !frame.score ? "" : `${frame.score} `);
  setText("supply", frame.supply);
  element("supply").hidden = !frame.supply;
  element("supply").dataset.argument = state.network.linkIds[frame.supplyPipe] ?? "";
  element("more-columns").hidden = frame.listsInsignificant || frame.listsNodes;
  element("colour-scale").hidden = frame.even;
  document.documentElement.classList.toggle("no-spans", !Object.keys(frame.spans).length);
  setText("presented", frame.settings);
  element("sentence").title = frame.sentence;
  element("meaning").classList.toggle("outdated", frame.kept);
}

function showSketches() {
  const { frame } = state;
  for (const id of ["signal", "distribution"]) if (sketchChanged[id](frame[id])) element(id).innerHTML = frame[id]; // escaped by layouts/sketches.py
}

function showChangedSettings() {
  const folded = Object.keys(state.setup.options).filter((key) => element(key)?.closest("#more-settings .option:not([hidden])"));
  const changed = folded.filter((key) => state.view[key] !== DEFAULTS[key]).length;
  setText("more-changed", changed ? `${changed} changed` : "");
}

function askForPanels() {
  const { view } = state;
  const inspecting = view.tab === "ranking" && (view.pipe ?? view.node) !== null;
  if (inspecting && inspectedChanged(keyOf(view, [...RANKING, "pipe", "node", "units", "show"]) + theme() + state.frame.closed + countsCustomers())) {
    setProps("inspected", { data: asked(view) });
  }
  if (view.tab === "check" && checkedChanged(keyOf(view, [...STATE, "units"]))) setProps("checked", { data: asked(view) });
}

export function startPanels() {
  on("view", showTab);
  on("frame", showFrame);
  on("painted", showSketches);
  on("settled", askForPanels);
  on("settled", showChangedSettings);
}
