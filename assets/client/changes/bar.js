// The bar that says on every tab that changes are on, and flips between before and after.
import { make } from "../inputs/asking.js";
import { goTo } from "../studies.js";
import { element, on, state, whole } from "../store.js";
import { flip } from "./editing.js";
import { changesInForce, switchedOn, WHAT_IF } from "./text.js";

const MAX_NAMED_CHANGES = 12;

/** @param {string[]} texts */
const named = (texts) => texts.slice(0, MAX_NAMED_CHANGES).join("; ") + (texts.length > MAX_NAMED_CHANGES ? "; …" : "");
/** @param {string[]} texts */
const counted = (texts) => `${whole(texts.length)} change${texts.length === 1 ? "" : "s"}`;

/** For a picture's caption. */
export function changesCaption() {
  const texts = changesInForce(state.view);
  return texts.length ? `With ${counted(texts)}: ${named(texts)}` : "";
}

export function startBar() {
  const [status, summary] = [make("b", { role: "status" }), make("span", { id: "changes-named" })];
  const sides = ["Before", "After"].map((side, isAfter) =>
    make("button", { id: `show-${side.toLowerCase()}`, title: "Press B to flip", ariaKeyShortcuts: "B", onclick: () => state.view.before === Boolean(isAfter) && flip() }, side),
  );
  const edit = make("button", { className: "link", id: "edit-changes", onclick: () => goTo(WHAT_IF) }, "Edit");
  const dayWarning = make("button", { id: "day-warning", hidden: true, onclick: () => goTo("check") });
  const bar = element("changes-bar");
  bar.append(status, summary, edit, dayWarning, make("span", { id: "sides", role: "group", ariaLabel: "Before or after the changes" }, ...sides), make("kbd", { title: "Press B to flip" }, "B"));
  on("network", () => {
    const [texts, { before }] = [switchedOn(state.view.changes), state.view];
    bar.hidden = element("export-changed").hidden = !texts.length;
    bar.classList.toggle("before", before);
    status.textContent = before ? `Without your ${counted(texts)}` : `With ${counted(texts)}`;
    summary.textContent = summary.title = named(texts);
    sides.forEach((side, isAfter) => (side.ariaPressed = String(before !== Boolean(isAfter))));
  });
}
