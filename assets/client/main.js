// The page's own script. It holds the view, fetches what each change needs, and draws the map.
import { startActions } from "./actions.js";
import { startControls } from "./controls.js";
import { showOnMap, startMap } from "./map/map.js";
import { startPanels } from "./panels.js";
import { startPresenting } from "./presenting.js";
import { followLink, select } from "./session.js";
import { element, state, until } from "./store.js";
import { startStrips } from "./strips.js";
import { startStudies } from "./studies.js";
import { startTable } from "./table.js";
import { startUploads } from "./uploads.js";

export { control } from "./controls.js";

/** A click in a study's plot or table. */
export function clicked(change) {
  select(change);
  showOnMap(false);
}

export async function start(setup) {
  state.setup = setup;
  await until(() => element("map") && element("search"));
  const parts = [startUploads, startControls, startPanels, startMap, startTable, startStrips, startStudies, startPresenting, startActions];
  for (const startPart of parts) startPart();
  addEventListener("hashchange", followLink);
  followLink();
}
