// The records and backgrounds that this browser has stored on the server, so that none is there unseen.
// Format 1: the key below holds a list of OwnFile, the newest first.
import { ask } from "../server.js";
import { state } from "../store.js";

/**
 * @typedef {object} OwnFile
 * @property {string} token
 * @property {string} kind one of KINDS in callbacks/server/uploads.py
 * @property {string} name
 * @property {Record<string, string>} models the name of each model that it was used with, by token
 * @property {string | null} [choices] how it was last read
 */

const KEY = "wdnvv.files.v1";
const MAX_FILES = 1000;
/** Those that the server lacks. They stay in the list, since another data folder may hold them. @type {Set<string>} */
let gone = new Set();
/** Stands in while storage is switched off or full. @type {OwnFile[] | null} */
let unsaved = null;

/** @returns {OwnFile[]} */
function load() {
  try {
    return unsaved ?? [...JSON.parse(localStorage.getItem(KEY) ?? "[]")].filter((file) => file?.token && file.models);
  } catch {
    return [];
  }
}

/** @param {OwnFile[]} files */
function save(files) {
  const kept = files.sort((a, b) => Number(gone.has(a.token)) - Number(gone.has(b.token))).slice(0, MAX_FILES);
  try {
    localStorage.setItem(KEY, JSON.stringify(kept));
    unsaved = null;
  } catch {
    unsaved = kept;
  }
}

export const ownFiles = () => load().filter(({ token }) => !gone.has(token));

/** Add a file, or change what is known of it. @param {Partial<OwnFile> & { token: string }} file */
export function rememberFile(file) {
  const files = load();
  const known = files.find(({ token }) => token === file.token);
  if (known) Object.assign(known, file, { models: { ...known.models, ...file.models } });
  save(known ? files : [{ kind: "", name: "", models: {}, ...file }, ...files]);
}

/** @param {string} token */
export const forgetFile = (token) => save(load().filter((file) => file.token !== token));

/** Note that the view's own files are in use with its model, and how they are read. */
export function rememberUse() {
  const { view, network, setup } = state;
  for (const { token, kind } of ownFiles().filter((file) => view[file.kind] === file.token)) {
    rememberFile({ token, models: { [view.network]: network.name }, choices: view[setup.attachments[kind]?.columnsKey] });
  }
}

/** Ask the server which have been deleted or have expired. Without an answer, all stay. */
export async function dropGoneFiles() {
  const tokens = load().map(({ token }) => token);
  const response = tokens.length && (await ask("gone", {}, /** @type {object} */ ({ slot: "gone files", tokens })).catch(() => null));
  if (response) gone = new Set((await response.json()).gone);
}

/**
 * The files that were used with this model and with no other that is still there.
 * @param {string} model
 * @param {string[]} existing
 */
export const filesOnlyOf = (model, existing) =>
  ownFiles().filter(({ models }) => model in models && !existing.some((other) => other !== model && other in models));
