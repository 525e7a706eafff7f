// Saved links: "#v=3&key=value…" with the view's keys that differ from their defaults (see layouts/links.py),
// text as it is, everything else as JSON. It follows the "#", so it reaches no server log.
import { impliedLayer, migrated } from "./migration.js";
import { preferences } from "./preferences.js";
import { DEFAULTS, state } from "./store.js";

const VERSION = String(state.setup.link.version);
const TEXT = new Set(state.setup.textKeys);

export function linkTo(view) {
  const parts = new URLSearchParams({ v: VERSION });
  for (const [key, fallback] of Object.entries(DEFAULTS)) {
    const json = JSON.stringify(view[key]);
    if (json !== JSON.stringify(fallback)) parts.set(key, TEXT.has(key) ? view[key] : json);
  }
  return `${location.origin}${location.pathname}#${parts}`;
}

/** The view in the address bar, or null if it holds none. */
export function linkedView() {
  const parts = new URLSearchParams(location.hash.slice(1));
  if (!parts.has("v")) return null;
  const older = new Map(Object.entries(state.setup.link.olderDefaults)).get(parts.get("v"));
  if (parts.get("v") !== VERSION && !older) throw new Error("This link was made by a newer version of WDN-VV.");
  const view = {};
  for (const key of Object.keys(DEFAULTS).filter((key) => parts.has(key))) {
    try {
      view[key] = TEXT.has(key) ? parts.get(key) : JSON.parse(parts.get(key));
    } catch {
      throw new Error(`The link is damaged or cut short at “${key}”.`);
    }
  }
  if (!(view.camera?.length === 3 && view.camera.every?.(Number.isFinite) && view.camera[2] > 0)) view.camera = null;
  if (!Array.isArray(view.columns)) view.columns = null;
  if (!parts.has("layer")) Object.assign(view, impliedLayer(view, state.setup.studies));
  const given = Object.entries(older ? migrated(view, older) : view).filter(([, value]) => value !== null);
  return { ...DEFAULTS, ...preferences(), ...(parts.get("v") === "1" && { units: null }), ...Object.fromEntries(given) };
}
