// The customers that the ranking's lists count (see callbacks/customer_counts.py). They are fetched once the map is on screen.
import { ask, gate, unpack } from "./server.js";
import { complain } from "./progress.js";
import { refresh } from "./session.js";
import { keyOf, on, state } from "./store.js";

const KEYS = ["customers", "customer_columns", "customer_count", "epsg"];
/** @type {{network?: object, key?: string, counts?: Record<string, any>}} the last request, and its answer */
let last = {};

const keyNow = () => state.epoch + keyOf(state.view, KEYS);
const isCurrent = () => last.network === state.network && last.key === keyNow();
const hasCustomers = () => Boolean(state.view.customer_count) || (state.view.customers ?? state.network.choices.customers[0][0]) !== "none";

/**
 * "385 customers", or "" if there are none or they are not known.
 * @param {"dependent" | "onMain"} kind those who depend on a pipe alone, or those who are connected to its main
 * @param {number} pipe
 */
export function customersText(kind, pipe) {
  const count = customerCount(kind, pipe);
  return count ? `${last.counts?.estimated ? "about " : ""}${count.toLocaleString("en")} customer${count === 1 ? "" : "s"}` : "";
}

/** @param {"dependent" | "onMain"} kind @param {number} pipe @returns {number} */
export const customerCount = (kind, pipe) => (countsCustomers() && last.counts?.[kind][kind === "onMain" ? state.network.mainOf[pipe] : pipe]) || 0;

export const countsCustomers = () => Boolean(last.counts) && isCurrent();
export const estimatesCustomers = () => Boolean(countsCustomers() && last.counts?.estimated);

const fetchCounts = gate(async () => {
  if (isCurrent()) return;
  const had = Boolean(last.counts);
  const request = (last = /** @type {typeof last} */ ({ network: state.network, key: keyNow() }));
  if (hasCustomers()) request.counts = await unpack(await ask("customer-counts", state.view));
  if (had || request.counts) refresh();
}, complain);

export function startCustomerCounts() {
  for (const event of /** @type {const} */ (["painted", "settled"])) on(event, () => state.view.tab === "ranking" && !isCurrent() && fetchCounts());
}
