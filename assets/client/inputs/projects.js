// Opening and saving a project, and the command that gives what the page shows.
import { askWhich, make, showDialog } from "./asking.js";
import { attach, expectFile } from "./attachments.js";
import { download } from "../exporting.js";
import { discard, store } from "./files.js";
import { rememberFile } from "./own-files.js";
import { preferences } from "../preferences.js";
import { complain, overMap, tell } from "../progress.js";
import { ask } from "../server.js";
import { open } from "../session.js";
import { element, on, state } from "../store.js";

/** By its ending, or by its start if a mail filter made someone rename it. @param {File} file */
export async function isProject(file) {
  const start = new Uint8Array(await file.slice(0, 42).arrayBuffer().catch(() => new ArrayBuffer(0)));
  return /\.(wdnvv|toml)$/i.test(file.name) || /^PK.{28}project\.toml/s.test(String.fromCharCode(...start));
}

/** Nothing on screen changes, and nothing stays stored, unless it opens. @param {File} file */
export async function openProject(file) {
  if (/\.toml$/i.test(file.name)) throw new Error(`It only points to its files. Pack them with: wdnvv project "${file.name}" -o project.wdnvv`);
  const [label, token] = [`${file.name}: `, await store(file, "project")];
  const options = /** @type {object} */ ({ slot: "open", token, progress: overMap(label) });
  const response = await ask("project", {}, options).finally(() => discard(token).catch(complain));
  /** @type {{ view: import("../store.js").View, files: { token: string, kind: string, name: string }[], leftOut: Record<string, string> }} */
  const { view, files, leftOut } = await response.json();
  const lacking = setAsideChoices(view, leftOut);
  files.filter(({ kind }) => kind !== "network").forEach(rememberFile);
  try {
    await open({ ...view, ...preferences(), units: view.units ?? preferences().units ?? null }, label);
  } catch (error) {
    for (const stored of files) discard(stored.token).catch(complain);
    throw error;
  }
  for (const [key, name] of lacking) await askForFile(file.name, key, name);
}

/**
 * How to read a record that the project lacks is of no use until its file comes.
 * @param {import("../store.js").View} view
 * @param {Record<string, string>} leftOut
 * @returns {[string, string][]} the key and the name of each such record
 */
function setAsideChoices(view, leftOut) {
  const lacking = Object.entries(leftOut).filter(([key]) => key in state.setup.attachments);
  for (const [key, name] of lacking) {
    const { columnsKey } = state.setup.attachments[key];
    expectFile(key, name, view[columnsKey]);
    for (const held of [view, ...Object.values(view.studies)]) if (columnsKey in held) held[columnsKey] = null;
  }
  return lacking;
}

/** The project that the server was started with may lack a record too. */
export function startProjects() {
  const { opening, leftOut } = state.setup;
  const lacking = setAsideChoices(opening, leftOut);
  on("network", async () => {
    if (state.view.network !== opening.network) return;
    for (const [key, name] of lacking.splice(0)) if (!state.view[key]) await askForFile("This project", key, name);
  });
}

/** @param {string} project @param {string} key @param {string} name */
async function askForFile(project, key, name) {
  const { noun } = state.setup.attachments[key];
  const detail = `Its results used ${name}. Without that file, they count no ${key}, and a plan may differ.`;
  if (await askWhich(`${project} was saved without its ${noun}.`, [["open", `Open ${name}…`]], { detail, cancel: "Go on without it" })) await attach(key);
  if (!/^[0-9a-f]{32}$/.test(state.view[key]) && !element("message").className) tell(`${name} is not in the project, so the results are without ${key}.`, "note");
}

async function saveProject() {
  const tick = /** @type {HTMLInputElement} */ (element("with-customers").querySelector("input"));
  const [hasCustomers, isTicked] = [tick.closest(".no-customer-file") === null, tick.checked];
  if (isTicked) tick.click(); // each archive that holds them takes a tick of its own
  await download(`project.wdnvv${isTicked ? "?customers" : ""}`);
  if (hasCustomers) tell(isTicked ? "The project holds the customer file. Hand it on with care." : "The project was saved without the customer file.", "done");
}

async function showCommand() {
  const { command } = await (await ask("command", state.view, /** @type {object} */ ({ progress: overMap() }))).json();
  const title = "The command that gives this result";
  const text = make("textarea", { value: command, readOnly: true, rows: 4, ariaLabel: title });
  const where = `Run it in the folder that has your files.${state.view.network === "town" ? " “wdnvv example” writes the demo town's." : ""}`;
  const buttons = make("div", { className: "row" }, make("button", { className: "primary", value: "copy" }, "Copy"), make("button", { className: "link" }, "Close"));
  const form = make("form", { method: "dialog" }, make("h2", {}, title), text, make("p", { className: "quiet" }, where), buttons);
  form.onsubmit = ({ submitter }) => {
    text.select();
    if (submitter === buttons.firstChild && document.execCommand("copy")) tell("Command copied.", "done"); // navigator.clipboard needs HTTPS
  };
  await showDialog(make("dialog", { className: "question wide", ariaLabel: title }, form));
}

export const PROJECT_ACTIONS = { saveProject, showCommand };
