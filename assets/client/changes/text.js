// The list of changes as the view holds it: one to a line, with "# " before one that is switched off.
// wdnvv_core/changes/parsing.py reads and checks them. Here they are only split into words.
import { state } from "../store.js";

/** @typedef {{ text: string, on: boolean }} Entry */

/** @param {string | null} list @returns {Entry[]} */
export const entriesOf = (list) =>
  String(list ?? "")
    .split("\n")
    .map((line) => ({ text: line.replace(/^\s*#/, "").trim(), on: !/^\s*#/.test(line) }))
    .filter(({ text }) => text);

/** @param {Entry[]} entries */
export const listOf = (entries) => entries.map(({ text, on }) => (on ? text : `# ${text}`)).join("\n") || null;

/** @param {string | null} list */
export const switchedOn = (list) => entriesOf(list).flatMap(({ text, on }) => (on ? [text] : []));

/** The changes of the network that a view shows. @param {import("../store.js").View} view */
export const changesInForce = (view) => (view.before ? [] : switchedOn(view.changes));

/** The name of the study that compares before and after. */
export const WHAT_IF = Object.keys(state.setup.studies).find((name) => state.setup.studies[name].ofChanges) ?? "";

/** What a study's job takes from the view as it is now: see `_following` in layouts/view.py. @param {string} study @param {import("../store.js").View} view */
export const jobChanges = (study, view) => (study === WHAT_IF ? [switchedOn(view.changes), view.alternatives] : changesInForce(view));

/** A change's verb in lower case, and then its IDs and quantities. @param {string} text */
export const wordsOf = (text) => [...text.matchAll(/"([^"]*)"(?!\S)|\S+/g)].map((match, at) => (at ? (match[1] ?? match[0]) : match[0].toLowerCase()));

/** @param {string} id */
export const quoted = (id) => (/\s/.test(id) ? `"${id}"` : id);

/** The index of an ID, or −1. As in the input file, case counts only where it must. @param {string[]} ids */
export function indexOfId(ids, id = "") {
  const exact = ids.indexOf(id);
  return exact >= 0 ? exact : ids.findIndex((known) => known.toLowerCase() === id.toLowerCase());
}
