// Changing the view, and fetching what the change needs.
import { linkedView, linkTo } from "./link.js";
import { withNewJob } from "./map/shutting.js";
import { preferences } from "./preferences.js";
import { settledTiming } from "./time/settled-timing.js";
import { complain, overMap, tell } from "./progress.js";
import { ask, gate, unpack } from "./server.js";
import { changes, DEFAULTS, emit, FILTER, keyOf, pick, RANKING, state, STATE, theme, TIMING } from "./store.js";

const FRAME = [...RANKING, "show", "layer", "colours", "units", "pipe", "node", "studies", "tab", ...Object.values(state.setup.studies).flatMap(({ redraws }) => redraws)];
const SETTLE_MS = 120;
let frameChanged = changes();
let settling;
let serial = 0;
let opening = 0;
let awaited = {};

/** The view as it will be once the hour or solver that was asked for has been solved. */
export const awaitedView = () => ({ ...state.view, ...awaited });

export const refresh = gate(async () => {
  const { network, view } = state;
  const frame = await unpack(await ask("frame", view, { progress: overMap() }));
  if (state.network !== network) return;
  const { studyOfLayer } = state.setup;
  const kept = Boolean(frame.waiting && state.frame && studyOfLayer[state.frame.layer] === studyOfLayer[view.layer]);
  const { waiting, refusal, timing } = frame;
  state.frame = { ...(kept ? state.frame : frame), waiting, refusal, timing, kept, of: keyOf(view, STATE), serial: ++serial };
  emit("frame");
  requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(() => state.frame && emit("painted"))));
  settle();
}, frameRefused);

function frameRefused(error) {
  complain(error);
  frameChanged = changes();
  if (!state.frame && TIMING.some((key) => state.view[key] !== null)) update(pick(DEFAULTS, TIMING));
}

function settle() {
  clearTimeout(settling);
  settling = setTimeout(() => {
    history.replaceState(null, "", linkTo(state.view));
    if (state.frame && !refresh.busy) emit("settled");
  }, SETTLE_MS);
}

/** Like `update` for a patch that must be solved, but it rejects with a refusal and shows none. */
export const solveWith = (patch) => open({ ...awaited, ...patch });

export function update(patch) {
  if (!state.network) return;
  if (STATE.some((key) => key in patch && (opening || patch[key] !== state.view[key]))) {
    open("network" in patch ? patch : { ...awaited, ...patch }).catch(complain);
    return;
  }
  if ("tab" in patch && patch.tab !== state.view.tab) {
    history.replaceState(null, "", linkTo(state.view));
    history.pushState(null, "", linkTo({ ...state.view, ...patch })); // Back returns to the last section
    tell("");
  }
  state.view = { ...state.view, ...withNewJob(patch) };
  emit("view");
  if (frameChanged(keyOf(state.view, FRAME) + theme())) refresh();
  settle();
}

/** Go to another network, hour or solver. Nothing on screen changes unless that succeeds. */
export async function open(patch, label = "") {
  const other = "network" in patch && patch.network !== state.view.network;
  const change = other ? { ...leftBehind(), ...patch } : patch;
  const mine = (awaited = "network" in patch ? {} : patch);
  opening++;
  try {
    const view = { ...state.view, ...change };
    const network = await unpack(await ask("open", view, { progress: overMap(label) }));
    if (other && !("horizon" in patch) && !(Object.keys(view.studies).length && isAnotherVersion(network))) {
      const { seconds } = await (await ask("opening", view, { slot: "open" })).json();
      Object.assign(change, settledTiming(seconds, network.tMax));
    }
    state.network = network;
  } catch (error) {
    if (awaited === mine) awaited = {};
    if (state.network) emit("view"); // puts the controls back
    throw error;
  } finally {
    opening--;
  }
  if (awaited === mine) awaited = {};
  if (other || ["changes", "before"].some((key) => key in change && change[key] !== state.view[key])) state.frame = null;
  if (!("network" in patch) && "tab" in patch && patch.tab !== state.view.tab) history.pushState(null, "", linkTo({ ...state.view, ...change }));
  state.view = { ...state.view, ...change };
  const inAddress = new URLSearchParams(location.hash.slice(1)).get("network");
  if (inAddress && inAddress !== state.view.network) history.pushState(null, "", linkTo(state.view)); // Back returns to it
  tell("");
  emit("network");
  update({});
}

/** Whether most links of a network are those of the one on screen. A pinned view then keeps its timing. */
function isAnotherVersion({ linkIds }) {
  const known = new Set(state.network?.linkIds);
  return 2 * linkIds.filter((id) => known.has(id)).length > Math.max(known.size, linkIds.length);
}

/** What belongs to the network on screen. While a view is pinned its settings stay, to compare like with like. */
function leftBehind() {
  const { options, studies } = state.setup;
  const pinned = Object.entries(state.view.studies).filter(([name]) => studies[name]?.pins);
  const own = ["time", "hydraulics", "changes", "before", "alternatives", "pipe", "node", "camera", "search", "epsg", "backdrop", "world", ...Object.keys(options).filter((key) => !options[key].kept)];
  return { ...pick(DEFAULTS, pinned.length ? own : [...own, ...TIMING, ...FILTER]), studies: Object.fromEntries(pinned) };
}

/** Open what the address bar says; failing that, say why and keep or open something else. */
export async function followLink() {
  const first = { ...preferences(), ...state.setup.opening };
  try {
    await open(linkedView() ?? first);
  } catch (error) {
    if (!state.network) await open(first).catch(complain);
    complain(error);
  }
}

export const select = (change) => update({ pipe: null, node: null, ...change });
