// Saved links. Format 1 is "#v=1&key=value…" with the view's keys that differ from their defaults:
// text as it is, everything else as JSON. It follows the "#", so it reaches no server log.
import { DEFAULTS } from "./store.js";

const VERSION = "1";
const TEXT = new Set([
  "network", "hydraulics", "measure", "scale", "tag", "stagnant", "tab", "show", "layer", "colours", "units",
  "theme", "pipe", "node", "search", "closure_pipes",
]);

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
  if (parts.get("v") !== VERSION) throw new Error("This link was made by a newer version of WDN-VV.");
  const view = { ...DEFAULTS };
  for (const key of Object.keys(DEFAULTS).filter((key) => parts.has(key))) {
    try {
      view[key] = TEXT.has(key) ? parts.get(key) : (JSON.parse(parts.get(key)) ?? DEFAULTS[key]);
    } catch {
      throw new Error(`The link is damaged or cut short at “${key}”.`);
    }
  }
  if (!(view.camera?.length === 3 && view.camera.every?.(Number.isFinite) && view.camera[2] > 0)) view.camera = null;
  return view;
}
