// The theme and units that this browser last chose. Format 1: the key below holds {theme, units}.

const KEY = "wdnvv.display.v1";
/** @type {Record<string, string[]>} */
const CHOICES = { theme: ["light", "dark"], units: ["metric", "us"] };

/** @returns {Record<string, string>} */
export function preferences() {
  try {
    const stored = Object.entries(JSON.parse(localStorage.getItem(KEY) ?? "{}"));
    return Object.fromEntries(stored.filter(([key, value]) => CHOICES[key]?.includes(value)));
  } catch {
    return {};
  }
}

/**
 * @param {string} key a key of the view; only those of the display are kept
 * @param {string} value
 */
export function prefer(key, value) {
  try {
    if (key in CHOICES) localStorage.setItem(KEY, JSON.stringify({ ...preferences(), [key]: value }));
  } catch {
    // Storage may be switched off; the link still holds the choice.
  }
}
