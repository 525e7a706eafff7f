// The list of changes, in which each can be switched off, edited or removed, and the slider for the peak day.
import { make } from "../inputs/asking.js";
import { changes, on, state } from "../store.js";
import { editChanges, finalPeak, retrace, setPeak, steps } from "./editing.js";
import { entriesOf, wordsOf } from "./text.js";

/** @typedef {import("./text.js").Entry} Entry */

const PEAK_PAUSE_MS = 200;
const rows = make("ol", { id: "change-list" });

/**
 * Put other entries in a row's place. Edits that were waiting their turn may have moved it.
 * @param {number} row @param {Entry} entry @param {Entry[]} others
 */
const replaceRow = (row, entry, others) =>
  editChanges((entries) => {
    const at = entries[row]?.text === entry.text ? row : entries.findIndex(({ text }) => text === entry.text);
    return entries.flatMap((each, index) => (index === at ? others : [each]));
  });

/** @param {Entry} entry @param {number} row */
function rowFor(entry, row) {
  const tick = make("input", { type: "checkbox", checked: entry.on, ariaLabel: `Use ${entry.text}` });
  const box = make("input", { type: "text", value: entry.text, title: entry.text, spellcheck: false, ariaLabel: `Change ${row + 1}` });
  const remove = make("button", { className: "close", title: "Remove", ariaLabel: `Remove ${entry.text}`, onclick: () => replaceRow(row, entry, []) }, "×");
  tick.onchange = async () => (await replaceRow(row, entry, [{ ...entry, on: tick.checked }])) || (tick.checked = entry.on);
  box.onchange = async () => (box.ariaInvalid = String(!(await replaceRow(row, entry, entriesOf(box.value)))));
  box.onkeydown = (event) => {
    if (event.key !== "Escape" || box.value === entry.text) return;
    event.preventDefault();
    Object.assign(box, { value: entry.text, ariaInvalid: null });
  };
  const item = make("li", { className: entry.on ? "" : "off" }, tick, box, remove);
  item.dataset.proposes = JSON.stringify([entry.text]);
  return item;
}

/** The focus stays in its row and column, or as near as there still is one. @param {HTMLElement} fallback */
function showRows(fallback) {
  const controls = () => [.../** @type {NodeListOf<HTMLElement>} */ (rows.querySelectorAll("input, button"))];
  const [focused, count] = [controls().findIndex((control) => control === document.activeElement), rows.children.length];
  rows.replaceChildren(...entriesOf(state.view.changes).map(rowFor));
  if (focused >= 0) (controls()[focused] ?? controls().at(-1) ?? fallback).focus();
  else if (rows.children.length > count) rows.scrollTop = rows.scrollHeight;
}

function peakSlider() {
  const slider = make("input", { id: "peak", type: "range", min: "1", max: "3", step: "0.05", value: "1" });
  const shown = make("output", { id: "peak-factor" });
  let [pause, waiting] = [0, 0];
  const showFactor = (factor = Number(slider.value)) => (shown.textContent = slider.ariaValueText = factor === 1 ? "as in the model" : `× ${factor}`);
  const followView = () => {
    const peak = finalPeak(entriesOf(state.view.changes));
    const factor = Number(peak?.on ? wordsOf(peak.text)[1] : 1);
    if (waiting || pause) return;
    slider.value = String(factor);
    showFactor(factor);
  };
  slider.oninput = () => {
    showFactor();
    clearTimeout(pause);
    pause = setTimeout(async () => {
      [pause, waiting] = [0, waiting + 1];
      await setPeak(() => Number(slider.value));
      waiting--;
      followView();
    }, PEAK_PAUSE_MS);
  };
  on("network", followView);
  return make("div", { id: "peak-day" }, make("div", { className: "heading" }, make("label", { htmlFor: "peak" }, "Peak day"), shown), slider);
}

/** The slider, and the list under its heading. They follow the view from now on. */
export function changeList() {
  const listChanged = changes();
  const [undo, redo] = /** @type {const} */ (["undo", "redo"]).map((way) => make("button", { id: way, className: "link", onclick: () => retrace(way) }, way === "undo" ? "Undo" : "Redo"));
  const clear = make("button", { id: "clear-changes", className: "link", onclick: () => editChanges(() => []) }, "Clear");
  const heading = make("div", { className: "heading" }, make("h3", {}, "Changes"), undo, redo, clear);
  on("network", () => {
    // Not `disabled`, which would throw the focus out of the list's heading.
    [undo.ariaDisabled, redo.ariaDisabled, clear.ariaDisabled] = [steps.undo.length, steps.redo.length, state.view.changes].map((has) => String(!has));
    if (listChanged(state.view.changes)) showRows(undo);
  });
  return [peakSlider(), heading, rows];
}
