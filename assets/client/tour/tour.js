// The guided tour: a card beside the live page. When it ends, the page is as it was before.
import { complain } from "../progress.js";
import { ask } from "../server.js";
import { open, update } from "../session.js";
import { DEFAULTS, element, keyOf, pick, setText, state, STATE } from "../store.js";
import { settledTiming } from "../time/settled-timing.js";
import { offerTour, withdrawOffer } from "./offer.js";

/** From layouts/shell/tour_steps.py. @type {{title: string, text: string, part: string, side: string, view: Record<string, any>}[]} */
const STEPS = state.setup.tour;
const DISPLAY = ["theme", "units"];
/** @type {{before: Record<string, any>, opening: Record<string, any>, index: number} | null} */
let tour = null;

const card = () => /** @type {HTMLDialogElement} */ (element("tour"));

/**
 * Nothing is inherited from the view before, which the user may have changed. Only the display's choices stay.
 * @param {Record<string, any>} view
 */
async function goTo(view) {
  const whole = { ...view, ...pick(state.view, DISPLAY) };
  if (keyOf(whole, STATE) === keyOf(state.view, STATE)) update(whole);
  else await open(whole);
}

/** @param {string} selector */
function outline(selector) {
  for (const part of document.querySelectorAll(".toured")) part.classList.remove("toured");
  for (const part of selector ? document.querySelectorAll(selector) : []) part.classList.add("toured");
}

/** @param {number} index */
async function showStep(index) {
  if (!tour) return;
  if (index === STEPS.length) return endTour();
  const { title, text, part, side, view } = STEPS[(tour.index = index)];
  setText("tour-title", title);
  setText("tour-text", text);
  setText("tour-count", `${index + 1} of ${STEPS.length}`);
  setText("tour-next", index + 1 < STEPS.length ? "Next" : "Finish");
  element("tour-back").hidden = index === 0;
  card().dataset.side = side;
  card().show();
  element("tour-next").focus();
  outline(part);
  await goTo({ ...tour.opening, layer: state.setup.studies[view.tab]?.layer ?? "influence", ...view });
}

async function beginTour() {
  if (!state.network) return;
  withdrawOffer();
  element("help").removeAttribute("open");
  const [before, town] = [tour?.before ?? state.view, { ...DEFAULTS, network: "town" }];
  const { seconds } = await (await ask("opening", town, { slot: "tour" })).json();
  await goTo({ ...town, horizon: seconds, delay: 0 });
  tour = { before, opening: { ...town, ...settledTiming(seconds, state.network.tMax) }, index: 0 };
  await showStep(0);
}

async function endTour() {
  const before = tour?.before;
  tour = null;
  card().close();
  outline("");
  element("help").querySelector("summary")?.focus();
  if (before) await goTo(before);
}

export function startTour() {
  /** @type {Record<string, () => Promise<void>>} by the button's id */
  const actions = {
    "tour-begin": beginTour,
    "tour-accept": beginTour,
    "tour-end": endTour,
    "tour-back": () => showStep((tour?.index ?? 1) - 1),
    "tour-next": () => showStep((tour?.index ?? 0) + 1),
  };
  for (const [id, action] of Object.entries(actions)) element(id).addEventListener("click", () => action().catch(complain));
  card().addEventListener("keydown", ({ key }) => key === "Escape" && endTour().catch(complain));
  offerTour();
}
