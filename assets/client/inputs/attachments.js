// A study's options that may be a record (see layouts/attachments.py). The view changes only once the file has been read.
import { askWhich } from "./asking.js";
import { show } from "../control-props.js";
import { chooseFiles, discard, onDrop, store } from "./files.js";
import { dropGoneFiles, ownFiles, rememberFile, rememberUse } from "./own-files.js";
import { complain, overMap, tell } from "../progress.js";
import { ask, Dropped } from "../server.js";
import { update } from "../session.js";
import { changes, DEFAULTS, element, keyOf, on, pick, state } from "../store.js";
import { choicesText, explainTable } from "./unclear-table.js";

/** @typedef {import("../store.js").View} View */
/**
 * @typedef {object} Reading the answer of callbacks/records.py
 * @property {string} name
 * @property {boolean} owned
 * @property {import("./unclear-table.js").UnclearTable} [table]
 * @property {string | null} [choices] the view's, without any text that is private
 * @property {{ kind: string, reason: string } | null} [mistaken]
 * @property {{ key: string, label: string, unit: string }[]} [outdated]
 */

/** @type {Record<string, {noun: string, columnsKey: string, clears: string[]}>} */
const ATTACHMENTS = state.setup.attachments;
const KEYS = Object.keys(ATTACHMENTS);
/** @type {string[]} */
const ENDINGS = state.setup.recordEndings;
/** @type {Map<string, {key: string, network: string, name: string}>} the uploads met on this page, others' too, by token */
const visited = new Map();

/** @param {string} key */
const withoutFile = (key) => /** @type {[string, string][]} */ (state.network.choices[key]);
/** @param {string | null} token */
const ownFile = (token) => ownFiles().find((file) => file.token === token);

/** @param {string} key @param {View} view @returns {Promise<Reading>} */
async function read(key, view, slot = `attached/${key}`) {
  const response = await ask(`attached/${key}`, view, /** @type {object} */ ({ slot, progress: overMap(), before: state.view }));
  const reading = await response.json();
  if (reading.name) visited.set(view[key], { key, network: view.network, name: reading.name });
  if (reading.owned) rememberFile({ token: view[key], kind: key, name: reading.name });
  return reading;
}

/**
 * Change which record is in use, or how it is read. The user is asked about one that is unclear.
 * @param {string} key
 * @param {View} patch
 * @param {string[][]} otherAnswers that such a question offers
 * @returns {Promise<string>} "read", one of the other answers, or "" if the user gave up
 */
async function change(key, patch, otherAnswers = []) {
  const [{ network }, { noun, columnsKey }] = [state.view, ATTACHMENTS[key]];
  try {
    let reading = await read(key, { ...state.view, ...patch });
    /** @type {import("./unclear-table.js").Attempt} */
    const attempt = async (choices, epsg) => {
      patch = { ...patch, [columnsKey]: choicesText(choices), epsg };
      return (reading = await read(key, { ...state.view, ...patch })).table;
    };
    let answer = reading.table ? await explainTable(reading.table, attempt, otherAnswers) : "read";
    const other = otherAnswers.filter(([kind]) => kind === reading.mistaken?.kind);
    if (answer === "read" && reading.mistaken && other.length) {
      answer = await askWhich(`Is ${reading.name} really a ${noun}?`, [...other, ["read", `It is a ${noun}`]], { detail: reading.mistaken.reason });
    }
    if (answer !== "read" || network !== state.view.network) return answer;
    const outdated = reading.outdated ?? [];
    update({ ...patch, ...pick(DEFAULTS, outdated.map((each) => each.key)) });
    tell(outdated.map(({ label, unit }) => `“${label}” was reset, because it is now in ${unit}.`).join(" "), "note");
    return answer;
  } finally {
    showMenus();
  }
}

/** @param {string} key @param {string | null} value */
const patchFor = (key, value) => ({ ...pick(DEFAULTS, ATTACHMENTS[key].clears), [key]: value, [ATTACHMENTS[key].columnsKey]: ownFile(value)?.choices ?? null });

/** Choose from the menu. An own file that does not suit this model can be deleted from there. @param {string} key @param {string | null} value */
export async function choose(key, value) {
  const [file, deletion] = [ownFile(value), [["delete", "Delete it from the server"]]];
  const answer = await change(key, patchFor(key, value), file ? deletion : []).catch((error) => {
    if (!file || error instanceof Dropped) throw error;
    return askWhich(`${file.name} cannot be used with this model.`, deletion, { detail: error.message });
  });
  if (file && answer === "delete") await remove(file.token);
}

/** @type {Map<string, string | null>} how to read a file that a project lacks, by its kind and name */
const expected = new Map();
/** @param {string} key @param {string} name @param {string | null} choices */
export const expectFile = (key, name, choices) => expected.set(`${key} ${name}`, choices);

/** @param {string} key @param {File} [given] */
export async function attach(key, given) {
  const [file] = given ? [given] : await chooseFiles(ENDINGS.join());
  if (!file) return;
  const otherKinds = KEYS.filter((other) => other !== key).map((other) => [other, `It is a ${ATTACHMENTS[other].noun}`]);
  let [token, answer] = ["", ""];
  try {
    token = await store(file, key);
    answer = await change(key, { ...patchFor(key, token), [ATTACHMENTS[key].columnsKey]: expected.get(`${key} ${file.name}`) ?? null }, otherKinds);
  } catch (error) {
    if (error instanceof Error && !(error instanceof Dropped)) tell(`${file.name} was not opened. ${error.message}`);
  }
  if (token && answer !== "read") await remove(token).catch(complain);
  if (answer in ATTACHMENTS) await attach(answer, file);
  else if (answer && !element(key).checkVisibility() && !element("message").className) tell(`${file.name} is now the ${ATTACHMENTS[key].noun}.`, "done");
}

/** @param {string} token */
async function remove(token) {
  await discard(token);
  visited.delete(token);
  showMenus();
}

/** @param {string} key */
async function detach(key) {
  const file = ownFile(state.view[key]);
  if (!file || !confirm(`Delete ${file.name} from the server? Links to it will stop working.`)) return;
  await choose(key, null);
  await remove(file.token);
}

/** Open a record's account at the control for one choice. @param {string} argument the record's key, a space, and the choice's */
function showChoice(argument) {
  const [, key, choice] = /** @type {string[]} */ (argument.match(/^(\w+) (.*)$/s));
  const account = element(`${key}-read`);
  if (!(account instanceof HTMLDetailsElement)) return element(key).focus();
  const controls = [.../** @type {NodeListOf<HTMLElement>} */ (account.querySelectorAll("[data-choice]"))];
  const column = `${choice.split(":")[0]}:`;
  const target = controls.find(({ dataset }) => dataset.choice === choice) ?? controls.find(({ dataset }) => dataset.choice?.startsWith(column)) ?? account;
  for (const other of document.querySelectorAll("details.account")) other.toggleAttribute("open", other === account);
  target.closest("details")?.setAttribute("open", "");
  target.scrollIntoView({ block: "nearest" });
  /** @type {HTMLElement | null} */ (target.querySelector("summary, select, input, button"))?.focus();
}

export const RECORD_ACTIONS = {
  attach,
  detach,
  showChoice,
  explain: (/** @type {string} */ key) => change(key, {}),
  undoChoices: (/** @type {string} */ key) => change(key, { [ATTACHMENTS[key].columnsKey]: null }),
};

/** Every record that this browser has stored is in its menu, whichever model it came with. */
function showMenus() {
  const [{ view }, own] = [state, ownFiles()];
  for (const key of KEYS) {
    const value = view[key] ?? withoutFile(key)[0][0];
    const names = new Map([...visited].filter(([, file]) => file.key === key && file.network === view.network).map(([token, { name }]) => [token, name]));
    for (const { token, name, models } of own.filter(({ kind }) => kind === key)) {
      const model = token === value || view.network in models ? "" : Object.values(models).at(-1);
      names.set(token, model ? `${name} (of ${model})` : name);
    }
    const labels = [...names.values()];
    const files = [...names].map(([token, name]) => [token, labels.indexOf(name) === labels.lastIndexOf(name) ? name : `${name} (${token.slice(0, 4)})`]);
    const entries = [...files, ...withoutFile(key)];
    if (!entries.some(([choice]) => choice === value)) entries.unshift([value, visited.get(value)?.name ?? "A file that cannot be read"]);
    show(key, { options: entries.map(([choice, label]) => ({ value: choice, label })), value });
    element(`${key}-delete`).hidden = !own.some(({ token }) => token === value);
  }
}

/** Learn the name of the file that the view uses. An older link's choices may quote a customer, and are replaced. @param {string} key */
async function identify(key) {
  const [{ view }, { columnsKey }] = [state, ATTACHMENTS[key]];
  element(`${key}-explain`).hidden = true;
  if (!view[columnsKey] && (!view[key] || withoutFile(key).some(([choice]) => choice === view[key]))) return;
  const reading = await read(key, view, `identify/${key}`).catch(() => null); // its study says why
  if (keyOf(view, ["network", key, columnsKey]) !== keyOf(state.view, ["network", key, columnsKey])) return;
  element(`${key}-explain`).hidden = !reading?.table;
  rememberUse();
  showMenus();
  if (!reading?.choices || reading.choices === view[columnsKey]) return;
  const rewritten = (/** @type {View} */ held) => (held[columnsKey] === view[columnsKey] ? { ...held, [columnsKey]: reading.choices } : held);
  const studies = Object.fromEntries(Object.entries(state.view.studies).map(([name, held]) => [name, rewritten(held)]));
  update({ [columnsKey]: reading.choices, studies });
}

/** A list in an account holds its change of the view in each entry; the box is for the file's coordinate system. @param {Event} event */
function controlChanged({ target }) {
  if (!(target instanceof HTMLSelectElement || target instanceof HTMLInputElement)) return;
  const { attachment: key, before, choices } = /** @type {HTMLElement | null} */ (target.closest("[data-attachment]"))?.dataset ?? {};
  if (!key) return;
  const patch = choices ? { [ATTACHMENTS[key].columnsKey]: choicesText({ ...JSON.parse(choices), epsg: target.value.trim() || null }) } : JSON.parse(target.value);
  change(key, patch)
    .catch(complain)
    .then((answer) => answer || (target.value = before ?? ""));
}

export function startAttachments() {
  const [filesChanged, ...recordChanged] = [changes(), ...KEYS.map(changes)];
  const fileKeys = ["network", "backdrop", "world", ...KEYS, ...KEYS.map((key) => ATTACHMENTS[key].columnsKey)];
  on("view", () => {
    if (filesChanged(keyOf(state.view, fileKeys))) {
      rememberUse();
      showMenus();
    }
    KEYS.forEach((key, at) => recordChanged[at](keyOf(state.view, ["network", "epsg", key, ATTACHMENTS[key].columnsKey])) && identify(key));
  });
  on("network", () => dropGoneFiles().then(showMenus));
  addEventListener("storage", () => state.network && showMenus());
  onDrop(([file]) => {
    const ending = file.name.toLowerCase().replace(/.*(?=\.)/, "");
    const mayBeModel = ending === ".txt" && !KEYS.some((key) => element(key).checkVisibility());
    if (!state.network || !ENDINGS.includes(ending) || mayBeModel) return false;
    askWhich(`What is ${file.name}?`, KEYS.map((key) => [key, `A ${ATTACHMENTS[key].noun}`])).then((key) => (key ? attach(key, file) : undefined));
    return true;
  });
  document.addEventListener("change", controlChanged);
}
