// Editing the list of changes, with undo. The view takes a new list only once the server has solved it.
import { complain } from "../progress.js";
import { Dropped } from "../server.js";
import { solveWith } from "../session.js";
import { element, on, setText, state } from "../store.js";
import { fixedTiming } from "../timing.js";
import { entriesOf, listOf, switchedOn, wordsOf } from "./text.js";

/** @typedef {import("./text.js").Entry} Entry */

const MAX_UNDO_STEPS = 100;
/** @type {{ undo: (string | null)[], redo: (string | null)[] }} the lists to go back and forward to */
export const steps = { undo: [], redo: [] };
/** @type {"edit" | "undo" | "redo" | "peak"} what led to the list that is being solved */
let cause = "edit";
let queue = Promise.resolve(true);

/** A refusal stands in the editor, beside what was typed; on other tabs it is over the map. @param {Error} error */
export function showRefusal(error) {
  if (error instanceof Dropped) return;
  if (element("change-editor").hidden) return complain(error);
  setText("change-refusal", error.message);
  element("change-refusal").scrollIntoView({ block: "nearest" });
}

/**
 * Requests take turns, so that a refusal costs only the one that was refused.
 * @param {() => import("../store.js").View | null} patchNow
 * @param {typeof cause} reason
 * @returns {Promise<boolean>} whether it was made
 */
function request(patchNow, reason = "edit") {
  const { network } = state.view;
  return (queue = queue.then(async () => {
    const patch = network === state.view.network && patchNow();
    if (!patch) return false;
    cause = reason;
    setText("change-refusal", "");
    try {
      // The default horizon follows the network, and before and after must be watched for the same time.
      await solveWith({ before: false, ...(state.view.horizon === null && fixedTiming()), ...patch });
      return true;
    } catch (error) {
      showRefusal(/** @type {Error} */ (error));
      return false;
    } finally {
      cause = "edit";
    }
  }));
}

/** @param {(entries: Entry[]) => Entry[]} edit @param {import("../store.js").View} also other keys to change with it */
export const editChanges = (edit, also = {}) => request(() => ({ ...also, changes: listOf(edit(entriesOf(state.view.changes))) }));

/** The last entry, if it is a peak: that is the one which the slider moves. @param {Entry[]} entries */
export const finalPeak = (entries) => entries.slice(-1).find(({ text }) => wordsOf(text)[0] === "peak");

/** They go before a final peak, so that it covers new demand too. @param {string[]} texts */
export const addChanges = (texts, also = {}) =>
  editChanges((entries) => {
    const at = entries.length - Number(Boolean(finalPeak(entries)));
    return [...entries.slice(0, at), ...texts.map((text) => ({ text, on: true })), ...entries.slice(at)];
  }, also);

/** @param {() => number} factorNow asked when its turn comes, so that a drag skips what it has passed */
export const setPeak = (factorNow) =>
  request(() => {
    const [entries, factor] = [entriesOf(state.view.changes), factorNow()];
    const others = entries.slice(0, finalPeak(entries) ? -1 : undefined);
    const changes = listOf(factor === 1 ? others : [...others, { text: `peak ${factor}`, on: true }]);
    return changes === state.view.changes ? null : { changes };
  }, "peak");

/** @param {"undo" | "redo"} way */
export const retrace = (way) => request(() => (steps[way].length ? { changes: steps[way].at(-1) } : null), way);

export const flip = () => request(() => (switchedOn(state.view.changes).length ? { before: !state.view.before } : null));

export function startUndo() {
  let last = { network: "", changes: /** @type {string | null} */ (null), cause };
  on("network", () => {
    const { network, changes } = state.view;
    if (network !== last.network) Object.assign(steps, { undo: [], redo: [] });
    else if (cause === "undo" || cause === "redo") {
      steps[cause].pop();
      steps[cause === "undo" ? "redo" : "undo"].push(last.changes);
    } else if (changes === last.changes) return;
    else if (cause !== "peak" || last.cause !== "peak") Object.assign(steps, { undo: [...steps.undo, last.changes].slice(-MAX_UNDO_STEPS), redo: [] });
    last = { network, changes, cause };
  });
}
