// How choosing a link changes the job of one shutdown.
import { state } from "../store.js";

/** @param {string | null} text IDs parted by commas, or by semicolons if one has a comma */
function idsIn(text) {
  if (!text) return [];
  const parts = state.network.linkIds.includes(text) ? [text] : text.split(text.includes(";") ? ";" : ",");
  return parts.map((part) => part.trim()).filter(Boolean);
}

/** @param {string[]} ids */
const asText = (ids) => (ids.some((id) => id.includes(",")) ? `${ids.join("; ")};` : ids.join(", ")) || null;

/**
 * A change of view that names another link starts a new job, which inherits nothing from the last one.
 * A date and a description that were typed before any link was chosen are meant for it, and stay.
 * @param {Record<string, any>} patch
 */
export function withNewJob(patch) {
  const last = state.view.pipe ?? state.view.studies?.shutdown?.pipe;
  if (!patch.pipe || patch.pipe === last || "more_links" in patch) return patch;
  return { more_links: null, open: null, ...(last && { date: null, description: null }), ...patch };
}

/**
 * The change of view for a click. A plain click starts a new shutdown; with shift it adds the link or takes it away.
 * @param {string} link @param {boolean} shift
 */
export function shutting(link, shift) {
  const { pipe, more_links: more, studies } = state.view;
  if (!shift) return { ...withNewJob({ pipe: link, node: null }), more_links: null, open: null };
  const first = pipe ?? studies[state.setup.studyOfLayer[state.frame.layer]]?.pipe;
  const others = idsIn(more).filter((id) => id !== first);
  if (link === first) return others.length ? { pipe: others[0], more_links: asText(others.slice(1)) } : {};
  return { more_links: asText(others.includes(link) ? others.filter((id) => id !== link) : [...others, link]) };
}
