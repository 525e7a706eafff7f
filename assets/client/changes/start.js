// Trying changes: putting the editor together, and its keys.
import { make } from "../inputs/asking.js";
import { changes, element, on, state } from "../store.js";
import { alternativeList } from "./alternatives.js";
import { startBar } from "./bar.js";
import { startDayCheck } from "./day-check.js";
import { addChanges, flip, retrace, startUndo } from "./editing.js";
import { changeList } from "./list.js";
import { startMarks } from "./marks.js";
import { WHAT_IF } from "./text.js";
import { changeTools } from "./tools.js";

/** @param {string} texts JSON, from `try_button` in layouts/studies/improve/proposals.py */
function tryChanges(texts) {
  const study = state.setup.studies[WHAT_IF];
  return addChanges(JSON.parse(texts), study && { tab: WHAT_IF, layer: study.layer });
}

export const CHANGE_ACTIONS = { tryChanges };

/** @param {KeyboardEvent} event */
function pressed(event) {
  const [key, isCommand] = [event.key?.toLowerCase(), event.ctrlKey || event.metaKey];
  const isTyping = event.target instanceof Element && event.target.closest("input:is([type=text], [type=search]), textarea, select, dialog, .dash-dropdown-content");
  if (isTyping || event.altKey || event.repeat || !state.network) return;
  if (key === "b" && !isCommand) flip();
  else if (isCommand && (key === "z" || key === "y")) {
    event.preventDefault();
    retrace(key === "y" || event.shiftKey ? "redo" : "undo");
  }
}

export function startChanges() {
  const [editor, listChanged] = [element("change-editor"), changes()];
  on("view", () => (editor.hidden = state.view.tab !== WHAT_IF));
  on("network", () => listChanged(state.view.changes) && element("study-body").scrollTo(0, 0)); // the answer is at the top
  startUndo();
  startMarks();
  startBar();
  startDayCheck();
  editor.append(...changeTools(), make("p", { id: "change-refusal", className: "refusal", role: "alert" }), ...changeList(), ...alternativeList());
  document.addEventListener("keydown", pressed);
}
