// How fast a presentation's sweep may go. Studies and their charts wait for the view to settle, which in a sweep it never does.
import { refresh } from "../session.js";
import { element, emit, on, state } from "../store.js";
import { run } from "../studies.js";

/** @typedef {(share: number) => void} Step sets what is swept, for a share of the sweep from 0 to 1 */

const CHARTS_IN_A_SWEEP = 12;
let caughtUp = true;

/** For what the map shows at once. The charts beside it are redrawn every so often. @param {Step} step @returns {Step} */
export function withCharts(step) {
  let drawnAt = 0;
  return (share) => {
    step(share);
    if (share - drawnAt < 1 / CHARTS_IN_A_SWEEP) return;
    drawnAt = share;
    emit("settled");
  };
}

/** For one of the times. A study that must be run again for each value is waited for. @param {Step} step @returns {Step} */
export function withStudy(step) {
  const { studies, studyOfLayer } = state.setup;
  const { tab, layer } = state.view;
  const rerun = [tab, studyOfLayer[layer]].find((name) => studies[name]?.dependsOn === "ranking" && !studies[name].pins);
  if (!rerun) return tab in studies ? withCharts(step) : step;
  caughtUp = true;
  return (share) => {
    if (!caughtUp && share < 1) return;
    caughtUp = false;
    step(share);
    if (rerun === tab && tab in state.view.studies) run();
  };
}

/** Call it after `startStudies`, whose own listener starts the jobs. */
export function startPacing() {
  on("settled", () => {
    const panelWaits = state.view.tab in state.view.studies && element("study-body").classList.contains("waiting");
    caughtUp = !(/** @type {any} */ (refresh).busy) && !state.frame.waiting && !panelWaits;
  });
}
