// What the table and the map's hover label say about one pipe or node.
import { number, state, units, whole } from "./store.js";

const [INSIGNIFICANT, CLOSED, UNSUPPLIED] = [1, 2, 3]; // PipeState in wdnvv_core/influence/pipes.py

/** A few words for a table cell, and the same in full. */
export function noteOn(index, isNode) {
  const { idleNodes, pipeState, stagnant, dependentCount, dependentDemand } = state.network;
  if (isNode) return idleNodes[index] ? ["insignificant, no loop", "Insignificant: none of its pipes is in a loop"] : ["", ""];
  if (pipeState[index] === CLOSED) return ["closed", "Closed at this time"];
  if (pipeState[index] === UNSUPPLIED) return ["no supply", "No supply reaches it"];
  const count = whole(dependentCount[index]);
  const demand = `${number(dependentDemand[index] / units().flow.size)} ${units().flow.name}`;
  const idle = pipeState[index] === INSIGNIFICANT;
  if (dependentCount[index]) {
    const fed = `${count} junction${count === "1" ? "" : "s"} with ${demand} of demand`;
    return [dependentDemand[index] ? `only supply, ${demand}` : idle ? "dead end, no demand" : "", `The only supply of ${fed}${idle ? "; in no loop, so insignificant to influence" : ""}`];
  }
  if (idle) return ["insignificant, no loop", "Insignificant, as it is in no loop; no junction depends on it alone"];
  return stagnant[index] ? ["nearly stagnant", "Nearly stagnant"] : ["", ""];
}
