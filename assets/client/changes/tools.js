// The form that writes a change. The selection on the map fills in its IDs, or they are typed.
import { make } from "../inputs/asking.js";
import { parseNumber } from "../inputs/quantities.js";
import { select } from "../session.js";
import { changes, element, number, on, state, units } from "../store.js";
import { addChanges, showRefusal } from "./editing.js";
import { isEditing, tool } from "./picking.js";
import { entriesOf, indexOfId, quoted, wordsOf } from "./text.js";

/** @type {Record<string, { label: string, unit?: string, prefix?: string, example?: string }>} those with a `unit`, even "", are quantities */
const FIELDS = {
  from: { label: "From" },
  to: { label: "To" },
  link: { label: "Pipe" },
  junction: { label: "Junction" },
  end: { label: "Next to" },
  diameter: { label: "Diameter", unit: "diameter" },
  length: { label: "Length", unit: "length" },
  flow: { label: "Demand", unit: "flow", example: "daily mean" },
  customers: { label: "Customers", unit: "", prefix: "customers=" },
};
/** @type {Record<string, { title: string, submit: string, hint: string, fields: string[], optional?: Record<string, string> }>} */
const TOOLS = {
  pipe: { title: "New pipe", submit: "Lay the pipe", hint: "Click two junctions on the map.", fields: ["from", "to", "diameter", "length"], optional: { length: "straight" } },
  demand: { title: "More demand", submit: "Add the demand", hint: "Click a junction.", fields: ["junction", "flow", "customers"], optional: { customers: "optional" } },
  twin: { title: "Twin", submit: "Twin it", hint: "Click a pipe.", fields: ["link", "diameter"], optional: { diameter: "the same" } },
  resize: { title: "Resize", submit: "Resize it", hint: "Click a pipe.", fields: ["link", "diameter"] },
  valve: { title: "Valve", submit: "Add the valve", hint: "Click a pipe.", fields: ["link", "end"] },
  close: { title: "Close", submit: "Close it for good", hint: "Click a pipe, pump or valve.", fields: ["link"] },
  open: { title: "Open", submit: "Open it for good", hint: "Click a pipe, pump or valve.", fields: ["link"] },
};
const USUAL_DIAMETER = { mm: "150", in: "6" };

const inputs = Object.fromEntries(
  Object.keys(FIELDS).map((name) => [name, name === "end" ? make("select", { id: "change-end" }) : make("input", { id: `change-${name}`, type: "text", autocomplete: "off", spellcheck: false })]),
);
const captions = Object.fromEntries(Object.keys(FIELDS).map((name) => [name, make("span", {})]));
const labels = Object.fromEntries(Object.keys(FIELDS).map((name) => [name, make("label", {}, captions[name], inputs[name])]));
const buttons = Object.entries(TOOLS).map(([verb, { title }]) => make("button", { id: `tool-${verb}`, value: verb, onclick: () => takeTool(verb, true) }, title));
const [hint, submit] = [make("p", { className: "quiet", id: "change-hint" }), make("button", { className: "primary", id: "change-submit" })];
const form = make("form", { id: "change-form" }, ...Object.values(labels), submit);

/** @param {string} name */
const unitName = (name) => units()[FIELDS[name].unit ?? ""]?.name ?? "";

/** @param {string} verb @param {boolean} focus whether to go to its first empty box */
function takeTool(verb, focus = false) {
  tool.verb = verb;
  for (const input of Object.values(inputs)) input.value = "";
  if (verb === "pipe") inputs.diameter.value = USUAL_DIAMETER[/** @type {"mm" | "in"} */ (unitName("diameter"))];
  inputs.link.value = state.view.pipe ?? "";
  inputs.from.value = inputs.junction.value = state.view.node ?? "";
  showForm();
  if (focus) (inputs[missingField() ?? ""] ?? submit).focus();
}

const missingField = () => TOOLS[tool.verb].fields.find((name) => !inputs[name].value.trim() && !TOOLS[tool.verb].optional?.[name]);

function showForm() {
  const { fields = [], optional = {}, ...texts } = TOOLS[tool.verb] ?? {};
  const { linkIds, nodeIds, linkStart, linkEnd, pipeCount, diameter, length } = state.network;
  const link = fields.includes("link") ? indexOfId(linkIds, inputs.link.value.trim()) : -1;
  for (const button of buttons) button.ariaPressed = String(button.value === tool.verb);
  for (const [name, { label, example }] of Object.entries(FIELDS)) {
    labels[name].hidden = !fields.includes(name);
    captions[name].textContent = [label, unitName(name)].filter(Boolean).join(", ");
    inputs[name].setAttribute("placeholder", optional[name] ?? example ?? "");
  }
  const ends = link < 0 ? [] : [nodeIds[linkStart[link]], nodeIds[linkEnd[link]]];
  if (inputs.end.textContent !== ends.join("")) inputs.end.replaceChildren(...ends.map((id) => new Option(id, id)));
  if (!inputs.end.value) inputs.end.value = ends[0] ?? "";
  const size = (/** @type {string} */ name, /** @type {number} */ value) => `${number(value / units()[name].size)} ${unitName(name)}`;
  const facts = link >= 0 && link < pipeCount && `Now ${size("diameter", diameter[link])}, and ${size("length", length[link])} long.`;
  const second = tool.verb === "pipe" && inputs.from.value && !inputs.to.value && "Now click the second junction.";
  hint.textContent = facts || second || (texts.hint ?? "Click a pipe or a junction, or choose a change.");
  submit.textContent = texts.submit ?? "";
  form.hidden = !tool.verb;
}

/** The first of N1, N2… that neither the model nor any change, even one that is off, has taken. */
function freePipeId() {
  const taken = new Set([...state.network.linkIds, ...entriesOf(state.view.changes).map(({ text }) => wordsOf(text)[1] ?? "")].map((id) => id.toUpperCase()));
  let count = 1;
  while (taken.has(`N${count}`)) count++;
  return `N${count}`;
}

/** A box as a word of the change. A bare number is in the unit on its label; anything else is the server's to judge. @param {string} name */
function wordFor(name) {
  const [text, { unit, prefix = "" }] = [inputs[name].value.trim(), FIELDS[name]];
  if (!text || unit === undefined) return quoted(text);
  return prefix + (Number.isNaN(parseNumber(text)) ? text : `${parseNumber(text)}${unitName(name)}`);
}

async function addFromForm() {
  const [{ verb }, missing] = [tool, missingField()];
  if (missing) {
    inputs[missing].focus();
    return showRefusal(new Error(`Fill in “${captions[missing].textContent}”.`));
  }
  const words = [verb, verb === "pipe" && freePipeId(), ...TOOLS[verb].fields.map(wordFor)];
  submit.ariaDisabled = "true";
  const isMade = await addChanges([words.filter(Boolean).join(" ")]);
  submit.ariaDisabled = null;
  if (!isMade || verb !== tool.verb) return;
  if (form.contains(document.activeElement)) element(`tool-${verb}`).focus(); // out of the boxes, where B would be a letter
  if (verb !== "pipe") return takeTool("");
  inputs.from.value = inputs.to.value = inputs.length.value = "";
  if (state.view.node !== null) select({});
  showForm();
}

function followSelection() {
  const { pipe, node } = state.view;
  if (tool.verb === "pipe") {
    if (node === null || submit.ariaDisabled) return;
    const isSecond = inputs.from.value.trim() && inputs.from.value !== node;
    inputs[isSecond ? "to" : "from"].value = node;
    if (isSecond) form.requestSubmit();
  } else if (pipe !== null || node !== null) {
    const field = pipe === null ? "junction" : "link";
    if (!TOOLS[tool.verb]?.fields.includes(field)) takeTool(pipe === null ? "demand" : "twin");
    inputs[field].value = pipe ?? node;
  }
  showForm();
}

/** The tools' buttons and their form, which follow the view from now on. */
export function changeTools() {
  const [selectionChanged, settingChanged] = [changes(), changes()];
  form.oninput = showForm;
  form.onsubmit = (event) => {
    event.preventDefault();
    if (!submit.ariaDisabled) addFromForm();
  };
  on("view", () => {
    const { network, pipe, node } = state.view;
    if (settingChanged(String([network, isEditing(), unitName("diameter")]))) takeTool(""); // a number must not outlive its unit
    if (selectionChanged(JSON.stringify([pipe, node, isEditing()])) && isEditing()) followSelection();
  });
  on("network", showForm);
  return [make("div", { id: "change-tools", role: "group", ariaLabel: "Kinds of change" }, ...buttons), hint, form];
}
