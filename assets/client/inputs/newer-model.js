// Opening a model. A newer version of the one on screen takes over its records, background and changes.
import { overMap, tell } from "../progress.js";
import { ask } from "../server.js";
import { open } from "../session.js";
import { state } from "../store.js";

/** @param {string} network its token @param {string} label for the progress line */
export async function openModel(network, label) {
  const { view, setup } = state;
  const hasUploads = [...Object.keys(setup.attachments), "backdrop"].some((key) => /^(file-)?[0-9a-f]{16,}$/.test(view[key]));
  const options = /** @type {object} */ ({ slot: "open", progress: overMap(label), successor: network });
  const { patch, notes } = hasUploads || view.changes || view.alternatives.length ? await (await ask("successor", view, options)).json() : { patch: { network }, notes: [] };
  await open(patch, label);
  tell(notes.join(" "), "note");
}
