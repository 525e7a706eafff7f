// The model check's run of the whole day. It starts once the map is drawn, and holds nothing up.
import { ask, asked, Dropped } from "../server.js";
import { changes, element, keyOf, on, setProps, setText, state } from "../store.js";
import { changesInForce } from "./text.js";

const subject = () => JSON.stringify([keyOf(state.view, ["network", "min_pressure", "units"]), changesInForce(state.view)]);
let known = { subject: "", warnings: /** @type {string[]} */ ([]) };

/** @param {string} text what the model check shows while it lacks the day's notes */
const setStatus = (text) => element("check-panel").style.setProperty("--day-status", JSON.stringify(text));

function showWarnings() {
  const warnings = known.subject === subject() ? known.warnings : [];
  const count = state.network.findings + warnings.length;
  setText("findings", count ? String(count) : "");
  setText("day-warning", warnings.join(" "));
  Object.assign(element("day-warning"), { hidden: !warnings.length, title: warnings.join("\n") });
}

async function checkDay() {
  const checked = subject();
  setStatus("It is being run…");
  try {
    const { warnings } = await (await ask("day-check", state.view)).json();
    known = { subject: checked, warnings };
  } catch (error) {
    if (error instanceof Dropped) return;
    known = { subject: checked, warnings: [`The whole day could not be run. ${/** @type {Error} */ (error).message}`] };
    setStatus(known.warnings[0]);
  }
  showWarnings();
  if (state.view.tab === "check") setProps("checked", { data: asked(state.view) });
}

export function startDayCheck() {
  const subjectChanged = changes();
  on("network", showWarnings);
  on("settled", () => subjectChanged(subject()) && checkDay());
}
