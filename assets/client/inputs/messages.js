// A refusal over the map goes once the request that was refused succeeds.
import { tell } from "../progress.js";
import { element } from "../store.js";

export function startMessages() {
  addEventListener("refusal-lifted", (event) => {
    if (element("message-text").textContent?.includes(/** @type {CustomEvent<string>} */ (event).detail)) tell("");
  });
}
