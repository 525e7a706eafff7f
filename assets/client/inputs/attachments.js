// A study's options that may be a file (see layouts/attachments.py). The view changes only once the file has been read.
import { askWhich } from "./asking.js";
import { show } from "../control-props.js";
import { chooseFiles, discard, onDrop, store } from "./files.js";
import { complain, overMap, tell } from "../progress.js";
import { ask, Dropped } from "../server.js";
import { update } from "../session.js";
import { DEFAULTS, element, on, pick, state } from "../store.js";

/** @type {Record<string, {noun: string, accept: string, clears: string[]}>} */
const ATTACHMENTS = state.setup.attachments;
/** @type {Map<string, {key: string, network: string, name: string, owned: boolean}>} the uploads met so far, by token */
const files = new Map();

/** @param {string} key */
const choicesOf = (key) => /** @type {[string, string][]} */ (state.network.choices[key]);

/** @param {string} key @param {import("../store.js").View} view */
async function read(key, view) {
  const response = await ask(`attached/${key}`, view, /** @type {object} */ ({ progress: overMap() }));
  const { name, owned } = await response.json();
  if (name) files.set(view[key], { key, network: view.network, name, owned });
}

/** @param {string} key @param {import("../store.js").View} patch */
async function change(key, patch) {
  const { network } = state.view;
  try {
    await read(key, { ...state.view, ...patch });
    tell("");
    if (network === state.view.network) update(patch);
  } finally {
    showChoices();
  }
}

/** @param {string} key @param {string | null} value */
export const choose = (key, value) => change(key, { ...pick(DEFAULTS, ATTACHMENTS[key].clears), [key]: value });

/** @param {string} key @param {File} [dropped] */
export async function attach(key, dropped) {
  const [file] = dropped ? [dropped] : await chooseFiles(ATTACHMENTS[key].accept);
  let token = "";
  try {
    if (file) await choose(key, (token = await store(file, key)));
  } catch (error) {
    if (token) discard(token).catch(complain);
    if (error instanceof Error && !(error instanceof Dropped)) tell(`${file.name} was not opened. ${error.message}`);
  }
}

/** @param {string} key */
export async function detach(key) {
  const token = state.view[key];
  if (!confirm(`Delete ${files.get(token)?.name} from the server? Links to it will stop working.`)) return;
  await discard(token);
  files.delete(token);
  await choose(key, null);
}

function showChoices() {
  for (const key of Object.keys(ATTACHMENTS)) {
    const value = state.view[key] ?? choicesOf(key)[0][0];
    if (!files.has(value) && !choicesOf(key).some(([choice]) => choice === value)) {
      files.set(value, { key, network: state.view.network, name: "A file that cannot be read", owned: false });
      read(key, state.view).then(showChoices, () => {}); // its study says why
    }
    const own = [...files].filter(([token, file]) => file.key === key && (token === value || file.network === state.view.network));
    const entries = [...own.map(([token, { name }]) => [token, name]), ...choicesOf(key)];
    show(key, { options: entries.map(([choice, label]) => ({ value: choice, label })), value });
    element(`${key}-delete`).hidden = !files.get(value)?.owned;
  }
}

export function startAttachments() {
  on("view", showChoices);
  onDrop(([file]) => {
    const ending = file.name.toLowerCase().replace(/.*(?=\.)/, "");
    const fits = (/** @type {string} */ key) => element(key).checkVisibility() && ATTACHMENTS[key].accept.split(",").includes(ending);
    /** @type {[string, string][]} */
    const kinds = Object.keys(ATTACHMENTS).filter(fits).map((key) => [key, `A ${ATTACHMENTS[key].noun}`]);
    if (kinds.length === 1) attach(kinds[0][0], file);
    else if (kinds.length) askWhich(`What is ${file.name}?`, kinds).then((key) => (key ? attach(key, file) : undefined));
    return kinds.length > 0;
  });
  // A list in a study's panel may change how a file is read: each entry's value is the change.
  document.addEventListener("change", ({ target }) => {
    if (!(target instanceof HTMLSelectElement && target.dataset.attachment)) return;
    change(target.dataset.attachment, JSON.parse(target.value)).catch((error) => {
      target.value = target.dataset.before ?? "";
      complain(error);
    });
  });
}
