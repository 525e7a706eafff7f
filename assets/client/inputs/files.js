// Files that go with a network: choosing them, taking dropped ones, and storing each under a token of its own.
import { forgetFile, rememberFile } from "./own-files.js";
import { overMap } from "../progress.js";
import { ask, send } from "../server.js";
import { state } from "../store.js";

/** @type {((files: File[]) => boolean)[]} */
const takers = [];

/** @param {(files: File[]) => boolean} taker says whether it has taken them; files that none takes are opened as a network */
export const onDrop = (taker) => takers.push(taker);

/** @param {File[]} files */
export const taken = (files) => takers.some((taker) => taker(files));

/**
 * @param {string} accept the endings to offer
 * @returns {Promise<File[]>}
 */
export function chooseFiles(accept, multiple = false) {
  const picker = Object.assign(document.createElement("input"), { type: "file", accept, multiple });
  picker.click();
  return new Promise((resolve) => {
    picker.onchange = picker.oncancel = () => resolve([...(picker.files ?? [])]);
  });
}

/**
 * @param {File} file
 * @param {string} kind one of KINDS in callbacks/server/uploads.py
 * @returns {Promise<string>} its token
 */
export async function store(file, kind) {
  const [size, limit] = [file.size / 2 ** 20, state.setup.maxMb[kind]];
  if (size > limit) throw new Error(`It has ${size.toFixed(2)} MB; the limit here is ${limit} MB.`);
  const token = await send(file, overMap(`${file.name}: `), kind);
  rememberFile({ token, kind, name: file.name });
  return token;
}

/** @param {string} token of a file that this browser stored */
export async function discard(token) {
  await ask("delete", state.view, /** @type {object} */ ({ slot: token, token }));
  forgetFile(token);
}
