// Named options: lists of changes that are kept in the project, and compared side by side.
import { make } from "../inputs/asking.js";
import { update } from "../session.js";
import { changes, element, on, setText, state } from "../store.js";
import { editChanges, showRefusal } from "./editing.js";
import { entriesOf, switchedOn } from "./text.js";

const MAX_NAME_LENGTH = 60;
const rows = make("ul", { id: "alternative-list" });
const nameBox = make("input", { id: "alternative-name", type: "text", maxLength: MAX_NAME_LENGTH, autocomplete: "off", ariaLabel: "The option's name" });

/** @returns {[string, string][]} each one's name and its list of changes */
const alternatives = () => state.view.alternatives;

function freeName() {
  let count = alternatives().length + 1;
  while (alternatives().some(([name]) => name === `Option ${count}`)) count++;
  return `Option ${count}`;
}

/** The table stands below the answer, where it would go unseen. */
function revealTable() {
  const observer = new MutationObserver(() => {
    if (!element("options-compared")) return;
    observer.disconnect();
    element("options-compared").scrollIntoView({ block: "nearest" });
  });
  observer.observe(element("study-body"), { childList: true, subtree: true });
}

function keep() {
  const [name, texts] = [nameBox.value.trim() || freeName(), switchedOn(state.view.changes)];
  const isKnown = alternatives().some(([known]) => known === name);
  if (!texts.length) return showRefusal(new Error("Make a change first: an option keeps the changes that are on."));
  if (!isKnown && alternatives().length >= state.setup.maxAlternatives) {
    return showRefusal(new Error(`A project keeps up to ${state.setup.maxAlternatives} options. Remove one first.`));
  }
  if (isKnown && !confirm(`Replace the option “${name}” with the changes that are on now?`)) return;
  const kept = [name, texts.join("\n")];
  nameBox.value = "";
  setText("change-refusal", "");
  update({ alternatives: isKnown ? alternatives().map((each) => (each[0] === name ? kept : each)) : [...alternatives(), kept] });
  revealTable();
}

/** @param {[string, string]} alternative */
function rowFor([name, list]) {
  const show = make("button", { className: "link", title: list, onclick: () => editChanges(() => entriesOf(list)) }, name);
  const remove = make("button", { className: "close", title: "Remove", ariaLabel: `Remove the option ${name}` }, "×");
  show.dataset.list = switchedOn(list).join("\n");
  remove.onclick = () => {
    if (!confirm(`Remove the option “${name}”?`)) return;
    update({ alternatives: alternatives().filter(([other]) => other !== name) });
    nameBox.focus();
  };
  const item = make("li", {}, show, remove);
  item.dataset.proposes = JSON.stringify(switchedOn(list));
  return item;
}

/** The list of options and the box that adds one. They follow the view from now on. */
export function alternativeList() {
  const [listChanged, shownChanged] = [changes(), changes()];
  const form = make("form", { className: "row", id: "alternative-form" }, nameBox, make("button", { id: "keep-alternative" }, "Keep as an option"));
  form.onsubmit = (event) => {
    event.preventDefault();
    keep();
  };
  on("view", () => {
    if (listChanged(alternatives())) rows.replaceChildren(...alternatives().map(rowFor));
    if (!shownChanged(JSON.stringify([alternatives(), state.view.changes]))) return;
    nameBox.placeholder = freeName();
    const shown = switchedOn(state.view.changes).join("\n");
    for (const button of rows.querySelectorAll("button")) button.ariaCurrent = String(button.dataset.list === shown);
  });
  return [form, rows];
}
