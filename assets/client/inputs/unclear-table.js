// The dialog in which the user explains a table that was refused: its first rows, and a list above each column.
import { make, showDialog } from "./asking.js";
import { state } from "../store.js";

/** @typedef {Record<string, string | null>} Choices see wdnvv_core/reading/records/choices.py */
/**
 * @typedef {object} UnclearTable a TablePreview of wdnvv_core/base/import_report.py, and why it was refused
 * @property {string} name
 * @property {string} reason
 * @property {{ record: string, choice: string } | null} fix
 * @property {string} part_noun
 * @property {string} part
 * @property {string[]} parts
 * @property {Choices} choices
 * @property {[string, string][]} fields each one's name and label
 * @property {string[][]} needs
 * @property {{ letter: string, head: string, used_as: string | null }[]} columns
 * @property {string[][]} rows
 * @property {boolean} has_places
 */
/** @typedef {(choices: Choices, modelSystem: string | null) => Promise<UnclearTable | undefined>} Attempt gives the table again if it is still unclear */

/** As `choices_text` writes it. @param {Choices} choices */
export const choicesText = (choices) =>
  Object.entries(choices)
    .map(([key, value]) => `${key}=${value ?? ""}`)
    .map((pair) => (/[",]/.test(pair) ? `"${pair.replaceAll('"', '""')}"` : pair))
    .join(",") || null;

/** @param {string[][]} entries @param {string} value @param {object} properties */
const select = (entries, value, properties) =>
  make("select", properties, ...entries.map(([each, label]) => make("option", { value: each, selected: each === value }, label)));

/** @param {unknown} value */
const systemBox = (value) => make("input", { type: "text", value: value ?? "", placeholder: "such as EPSG:27700", size: 18 });

/** @param {UnclearTable} table */
function needsText({ needs, fields }) {
  const labels = new Map([...fields, ["place", "coordinates"]]);
  return `Choose above each column what it is. One of these will do: ${needs.map((need) => need.map((name) => labels.get(name)).join(" and ")).join("; ")}.`;
}

/** The columns and their lists. A field that is chosen for one column is taken from any other. @param {UnclearTable} table */
function columnLists({ columns, fields, rows }) {
  const lists = columns.map(({ letter, head, used_as }) => select([["", "not used"], ...fields], used_as ?? "", { ariaLabel: `Column ${head || letter}` }));
  for (const list of lists) list.onchange = () => lists.filter((other) => other !== list && other.value === list.value).forEach((other) => (other.value = ""));
  const row = (/** @type {"td" | "th"} */ tag, /** @type {(Node | string)[]} */ cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  const heads = row("th", columns.map(({ letter, head }) => head || letter));
  const grid = make("table", { className: "plain" }, row("td", lists), heads, ...rows.map((cells) => row("td", cells)));
  return { lists, element: make("div", { className: "preview" }, grid) };
}

/**
 * What the lists show is what is read: a field that none of them names has no column.
 * @param {UnclearTable} table
 * @param {HTMLSelectElement[]} lists
 * @returns {Choices}
 */
function chosenColumns({ fields, columns }, lists) {
  return Object.fromEntries(fields.map(([name]) => [name, columns[lists.findIndex(({ value }) => value === name)]?.letter ?? null]));
}

/**
 * @param {UnclearTable} first
 * @param {Attempt} attempt
 * @param {string[][]} otherAnswers each one's value and label
 * @returns {Promise<string>} "read" once it has been read, one of the other answers, or "" after Cancel
 */
export function explainTable(first, attempt, otherAnswers) {
  const title = `What does ${first.name} hold?`;
  const dialog = make("dialog", { className: "question wide", ariaLabel: title });
  const modelSystem = systemBox(state.view.epsg);

  /** @param {UnclearTable} table */
  function draw(table) {
    const reason = make("p", { className: "notice", role: "alert" }, table.reason);
    const { lists, element } = columnLists(table);
    const sheet = select(table.parts.map((part) => [part, part]), table.part, {});
    const [fileSystem, keepRows] = [systemBox(table.choices.epsg), make("input", { type: "checkbox" })];
    const leftOut = table.fix?.choice.includes(":") ? table.fix.choice : "";
    const read = make("button", { value: "read", className: "primary" }, "Read it");

    /** @param {Choices} choices */
    async function tryReading(choices) {
      read.disabled = true;
      try {
        const again = await attempt(choices, modelSystem.value.trim() || null);
        if (again) draw(again);
        else dialog.close("read");
      } catch (error) {
        reason.textContent = /** @type {Error} */ (error).message;
      }
      read.disabled = false;
    }
    sheet.onchange = () => tryReading({ sheet: sheet.value });
    read.onclick = (event) => {
      event.preventDefault();
      const settings = { ...(table.parts.length > 1 && { sheet: table.part }), epsg: fileSystem.value.trim() || null };
      tryReading({ ...table.choices, ...chosenColumns(table, lists), ...settings, ...(keepRows.checked && { [leftOut]: "used" }) });
    };

    const systems = make("div", { className: "row" }, make("label", {}, "The file's coordinate system", fileSystem), make("label", {}, "The model's", modelSystem));
    const showSystems = () => (systems.hidden = !table.has_places && !lists.some(({ value }) => ["x", "y", "shape"].includes(value)));
    element.addEventListener("change", showSystems);
    showSystems();
    const links = [...otherAnswers, ["", "Cancel"]].map(([value, label]) => make("button", { value, className: "link" }, label));
    const parts = [
      make("h2", {}, title),
      reason,
      make("p", {}, needsText(table)),
      make("label", { hidden: table.parts.length < 2 }, `From the ${table.part_noun}`, sheet),
      element,
      systems,
      make("label", { hidden: !leftOut }, keepRows, "Use the rows that were left out"),
      make("div", { className: "row" }, read, ...links),
    ];
    dialog.replaceChildren(make("form", { method: "dialog" }, ...parts));
    if (dialog.open) lists[0]?.focus();
  }

  draw(first);
  return showDialog(dialog);
}
