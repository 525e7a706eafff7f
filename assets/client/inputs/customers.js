// The customers' options: a number serves only without a file, and a critical one's weight only with one.
// Likewise, a shutdown's fire flows serve only with hydrants.
import { on, state } from "../store.js";

export function startCustomers() {
  on("view", () => {
    const chosen = state.view.customers ?? state.network.choices.customers[0][0];
    document.documentElement.classList.toggle("no-customer-file", chosen === "none");
    document.documentElement.classList.toggle("no-hydrants", (state.view.hydrants ?? "none") === "none");
  });
}
