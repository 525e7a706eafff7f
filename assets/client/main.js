// The page's own script. It holds the view, fetches what each change needs, and draws the map.
import { startActions } from "./actions.js";
import { startAttachments } from "./inputs/attachments.js";
import { startSpans } from "./inputs/spans.js";
import { startBackground } from "./inputs/background.js";
import { startChanges } from "./changes/start.js";
import { startConnection } from "./connection.js";
import { startControls } from "./controls.js";
import { startCustomers } from "./inputs/customers.js";
import { startCustomerCounts } from "./customer-counts.js";
import { startGridKeys } from "./grid-keys.js";
import { showOnMap, startMap } from "./map/map.js";
import { startMessages } from "./inputs/messages.js";
import { startPanels } from "./panels.js";
import { startPresenting } from "./presenting.js";
import { startProjects } from "./inputs/projects.js";
import { startReroutings } from "./reroutings.js";
import { startRoles } from "./roles.js";
import { startScrubber } from "./time/scrubber.js";
import { followLink, select, update } from "./session.js";
import { element, state, until } from "./store.js";
import { startStrips } from "./strips.js";
import { startStudies } from "./studies.js";
import { startTable } from "./table.js";
import { startTour } from "./tour/tour.js";
import { startUploads } from "./uploads.js";

export { control } from "./controls.js";

/** A click in a study's plot or table. */
export function clicked(change) {
  if (!("pipe" in change || "node" in change)) return update(change);
  select(change);
  showOnMap(false);
}

export async function start() {
  await until(() => ["map", "search", "network", "layer", "tag", "horizon", "delay", "pulse-length", "period", ...state.setup.sliders.map((key) => `${key}-slider`)].every(element));
  const parts = [startUploads, startControls, startPanels, startChanges, startMap, startTable, startStrips, startStudies, startPresenting, startActions, startConnection, startGridKeys, startRoles, startAttachments, startSpans, startBackground, startReroutings, startScrubber, startCustomers, startMessages, startProjects, startCustomerCounts, startTour];
  for (const startPart of parts) startPart();
  addEventListener("hashchange", followLink);
  followLink();
}
