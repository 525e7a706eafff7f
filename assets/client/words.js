// What the table and the map's hover label say about one pipe or node.
import { customersText } from "./customer-counts.js";
import { number, state, units, whole } from "./store.js";

const [INSIGNIFICANT, CLOSED, UNSUPPLIED] = [1, 2, 3]; // PipeState in wdnvv_core/influence/pipes.py

/** A few words for a table cell, and the same in full. */
export function noteOn(index, isNode) {
  const { idleNodes, pipeState, stagnant, dependentCount, dependentDemand } = state.network;
  if (isNode) return idleNodes[index] ? ["in no loop", "None of its pipes is in a loop, so its influence is zero"] : ["", ""];
  if (pipeState[index] === CLOSED) return ["closed", "Closed at this time"];
  if (pipeState[index] === UNSUPPLIED) return ["no supply", "No supply reaches it"];
  const count = whole(dependentCount[index]);
  const demand = `${number(dependentDemand[index] / units().flow.size)} ${units().flow.name}`;
  const idle = pipeState[index] === INSIGNIFICANT;
  if (dependentCount[index]) {
    const customers = customersText("dependent", index);
    const fed = customers || `${count} junction${count === "1" ? "" : "s"} with ${demand} of demand`;
    return [customers || dependentDemand[index] ? `single feed, ${customers || demand}` : idle ? "dead end, no demand" : "", `The single feed of ${fed}${idle ? "; in no loop, so its influence is zero" : ""}`];
  }
  if (idle) return ["in no loop", "In no loop, so its influence is zero; nobody depends on it alone"];
  return stagnant[index] ? ["nearly stagnant", "Nearly stagnant"] : ["", ""];
}
