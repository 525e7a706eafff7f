// The properties that Dash's controls have, so that each is given only once.
import { givenTo } from "./inputs/sliders.js";
import { setProps } from "./store.js";

/** @type {Record<string, string>} each as JSON, under "id.property" */
export const shown = {};

/**
 * Give a control the properties that it does not have yet.
 * @param {string} id
 * @param {Record<string, any>} props
 */
export function show(id, props) {
  const fresh = Object.entries(props).filter(([name, value]) => shown[`${id}.${name}`] !== JSON.stringify(value));
  for (const [name, value] of fresh) shown[`${id}.${name}`] = JSON.stringify(value);
  for (const [name, value] of fresh) if (name === "value") givenTo(id, value);
  if (fresh.length) setProps(id, Object.fromEntries(fresh));
}
