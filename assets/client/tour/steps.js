// What the tour shows and says. Each step is a view of the demo town, over the one that the town opens with.

/**
 * @typedef {object} Step
 * @property {string} title
 * @property {string} text
 * @property {string} part the selector of what it is about
 * @property {"left" | "right"} side where its card stands, clear of that
 * @property {Record<string, any>} [view]
 */

/** @type {Step[]} */
export const STEPS = [
  {
    title: "Which mains matter?",
    text: "This is a synthetic town. Each main is closed in turn, and scored by how far all flows shift: its influence. Red mains have the most.",
    part: "main",
    side: "left",
  },
  {
    title: "Where would its water go?",
    text: "The works main is now selected. Without it, flow rises in the orange pipes and falls in the blue. Click any other main, on the map or in the list.",
    part: "#map-frame",
    side: "left",
    view: { pipe: "P1" },
  },
  {
    title: "Flows take time to shift",
    text: "Water is heavy, so in the first seconds another main leads. Drag the time horizon T to the right: the small curve levels off, and the map follows.",
    part: "#horizon-timing, #signal",
    side: "right",
    view: { horizon: 4 },
  },
  {
    title: "Shut, and opened again",
    text: "This is a pulse. It starts at the delay μ and lasts for η. Drag those two, and see the flows shift and recover in the small drawing.",
    part: "#delay-timing, #pulse-length-timing, #signal",
    side: "right",
    view: { measure: "pulse-recovery", horizon: 300, delay: 60, pulse_length: 90 },
  },
  {
    title: "Does the timing change the answer?",
    text: "Each strip varies one time, with a row for each input type. A change of colour is a change of leader. Click a strip to go there.",
    part: "#strips-panel",
    side: "left",
  },
  {
    title: "No influence, yet vital",
    text: "A pipe in no loop has no other route to shift its water to, so it is called insignificant. But nearly all are single feeds. P311 alone feeds a village.",
    part: "#side",
    side: "left",
    view: { show: "insignificant" },
  },
  {
    title: "Who loses water?",
    text: "The numbered valves shut P311 and its neighbours. The panel says who is dry, and prints the crew's job pack. Click a valve on the map to make it fail.",
    part: "#side",
    side: "left",
    view: { tab: "shutdown", pipe: "P311" },
  },
  {
    title: "What should we spend on?",
    text: "The plan renews the pipes whose breaks would do most harm for the money. Drag the budget, and the map follows.",
    part: "#study-options",
    side: "right",
    view: { tab: "plan" },
  },
  {
    title: "Can I believe it?",
    text: "Checks says what was read and repaired, and tests the forecasts. Read it first when you drop your own EPANET file on this page.",
    part: "#side",
    side: "left",
    view: { tab: "check", layer: "pressure" },
  },
  {
    title: "What would fix a weak main?",
    text: "Back to P311. Each remedy was tried in the model, and says how much of a break's harm it removes. Point at one to see it on the map.",
    part: "#side",
    side: "left",
    view: { tab: "remedies", pipe: "P311" },
  },
  {
    title: "Does the fix hurt anything else?",
    text: "“Try it” adds a remedy to the model. Here P311 has a twin, and the day's pressures and tanks are compared before and after.",
    part: "#side",
    side: "left",
    view: { tab: "what-if", changes: "twin P311" },
  },
  {
    title: "The village keeps its water",
    text: "This is the same shutdown, with the twin in place. Every tab follows a change, and Export gives the changed model. Now try your own network.",
    part: "#meaning",
    side: "left",
    view: { tab: "shutdown", pipe: "P311", changes: "twin P311" },
  },
];
