// The tour is offered on a browser's first visit. Format 1: the key below holds {offered: true}.
import { element, on, state } from "../store.js";

const KEY = "wdnvv.tour.v1";

export const withdrawOffer = () => (element("tour-offer").hidden = true);

/** Without storage there is no offer, since it would come back on every visit. Help always has the tour. */
function isFirstVisit() {
  try {
    if (localStorage.getItem(KEY) !== null) return false;
    localStorage.setItem(KEY, JSON.stringify({ offered: true }));
    return true;
  } catch {
    return false;
  }
}

/** The offer stands under the ranking, from when that is first shown until the user goes to another tab or network. */
export function offerTour() {
  /** @type {string | undefined} */
  let network;
  element("tour-decline").addEventListener("click", withdrawOffer);
  on("view", () => {
    const onRanking = state.view.tab === "ranking";
    if (network === undefined && onRanking) [network, element("tour-offer").hidden] = [state.view.network, !isFirstVisit()];
    else if (!onRanking || network !== state.view.network) withdrawOffer();
  });
}
