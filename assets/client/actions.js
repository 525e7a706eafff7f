// What buttons (by their data-action) and keys do.
import { RECORD_ACTIONS } from "./inputs/attachments.js";
import { BACKGROUND_ACTIONS } from "./inputs/background.js";
import { CHANGE_ACTIONS } from "./changes/start.js";
import { PROJECT_ACTIONS } from "./inputs/projects.js";
import { copyLink, download, picture } from "./exporting.js";
import { zoomTo } from "./map/framing.js";
import { showOnMap, zoom } from "./map/map.js";
import { isPresenting, play, present } from "./presenting.js";
import { preset } from "./time/presets.js";
import { cancel, complain, tell } from "./progress.js";
import { select, update } from "./session.js";
import { DEFAULTS, element, FILTER, pick, state } from "./store.js";
import { goTo, run } from "./studies.js";
import { toggleEndless } from "./timing.js";
import { deleteUpload, pickFile } from "./uploads.js";

function find(change) {
  select(change);
  showOnMap(true);
}

const ACTIONS = {
  ...BACKGROUND_ACTIONS,
  ...CHANGE_ACTIONS,
  ...PROJECT_ACTIONS,
  ...RECORD_ACTIONS,
  cancel, copyLink, download, picture, play, preset, run, zoom, zoomTo,
  change: (patch) => update(JSON.parse(patch)),
  clearFilter: () => update(pick(DEFAULTS, FILTER)),
  delete: deleteUpload,
  deselect: () => select({}),
  dismiss: () => tell(""),
  endless: toggleEndless,
  node: (node) => find({ node }),
  pick: pickFile,
  pipe: (pipe) => find({ pipe }),
  present: () => present(),
  tab: goTo,
  time: (seconds) => update({ time: Number(seconds) }),
};

const openMenus = () => [...document.querySelectorAll(".menu[open]")];

async function clicked({ target }) {
  const button = target.closest("[data-action]");
  const inDropdown = !target.isConnected || target.closest(".dash-dropdown-content");
  for (const menu of openMenus()) {
    if (!inDropdown && (!menu.contains(target) || (button && menu.id === "export"))) menu.open = false;
  }
  if (!button || !(state.network || ["cancel", "pick", "dismiss"].includes(button.dataset.action))) return;
  try {
    await ACTIONS[button.dataset.action](button.dataset.argument);
  } catch (error) {
    complain(error);
  }
}

function escape() {
  const [menu] = openMenus();
  if (menu) {
    menu.open = false;
    menu.querySelector("summary").focus();
  } else if (isPresenting()) present(false);
  else if (element("message").className) tell("");
  else select({});
}

function pressed(event) {
  const { key, target } = event;
  if (target.closest?.("dialog")) return;
  const row = target.closest?.("#study-body .ag-row");
  if (key === "Escape" && !event.defaultPrevented) escape();
  else if (key === "Enter" && row) {
    const [, by, id] = row.getAttribute("row-id").match(/^\d+([ @])(.*)/s);
    find(by === "@" ? { node: id } : { pipe: id || state.view.pipe });
  } else if (key === "/" && !target.matches("input[type=text], input[type=search]")) {
    event.preventDefault();
    if (state.view.tab !== "ranking") goTo("ranking");
    element("search").focus();
  } else if (target.role === "tab" && (key === "ArrowLeft" || key === "ArrowRight")) {
    (key === "ArrowLeft" ? target.previousElementSibling : target.nextElementSibling)?.focus();
  }
}

export function startActions() {
  document.addEventListener("click", clicked);
  document.addEventListener("keydown", pressed);
}
