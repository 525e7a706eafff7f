// What the ranking's table shows beside the influence, and the columns of the list of insignificant pipes.
import { countsCustomers, customerCount, customersText, estimatesCustomers } from "./customer-counts.js";
import { mainExtent, mainSize } from "./mains.js";
import { number, state, units, whole } from "./store.js";
import { noteOn } from "./words.js";

/** @param {string} field "diameter", "length" or "flow" @param {number} value in SI */
const amount = (field, value) => `${number(value / units()[field].size)} ${units()[field].name}`;

/** @param {(field: string) => number} sizeOf */
const sizeText = (sizeOf) => ["diameter", "length"].map((field) => amount(field, sizeOf(field))).join(", ");

/** The least width of the column of names, in pixels: enough for the longest on two lines. */
export function nameWidth() {
  const { nodeIds, linkIds, mainLabels } = state.network;
  const names = state.frame.listsNodes ? nodeIds : state.frame.listsMains ? linkIds.concat(Object.values(mainLabels)) : linkIds;
  const letters = names.reduce((most, name) => Math.max(most, name.length), 0);
  return Math.min(Math.max(64, 9 * Math.ceil(letters / 2) + 6), state.frame.listsMains && Object.keys(mainLabels).length ? 126 : 150);
}

export const noteHeader = () => (!state.frame.listsMains ? "Note" : countsCustomers() ? "Size, own customers" : "Diameter, length");

/**
 * A main's last cell, of one or two lines, and the same in full.
 * @param {number} pipe its first
 */
export function mainNote(pipe) {
  const [[note, detail], customers] = [noteOn(pipe, false), customersText("onMain", pipe)];
  const lines = [sizeText((field) => mainSize(field, pipe)), note.split(",")[0] || customers];
  return [lines.filter(Boolean).join("\n"), [mainExtent(pipe), customers && `${customers} connected to it`, detail].filter(Boolean).join(". ")];
}

/**
 * The column "influence" is the one that sorts as the list does, so here it holds what orders the single feeds.
 * @param {(field: string) => object} sorted a column's field and its present order
 */
export function insignificantColumns(sorted) {
  const figure = { width: 72, minWidth: 60, flex: null, type: "rightAligned" };
  const demand = { ...figure, headerName: `Demand fed, ${units().flow.name}` };
  const customers = { ...figure, width: 76, headerName: `Customers ${estimatesCustomers() ? "(estimate)" : "fed"}` };
  return [
    { ...sorted("id"), headerName: "Pipe", flex: 1, minWidth: nameWidth(), cellClass: "name", tooltipField: "name" },
    { ...sorted("influence"), ...(countsCustomers() ? customers : demand) },
    { ...sorted("note"), ...(countsCustomers() ? demand : { ...figure, headerName: "Junctions fed" }), tooltipField: "detail", sortable: countsCustomers(), cellClass: "ag-right-aligned-cell" },
    { field: "size", headerName: "Diameter, length", width: 92, cellClass: "quiet lines", sortable: false },
  ];
}

/** @param {number} pipe */
export function insignificantRow(pipe) {
  const { linkIds, dependentDemand, dependentCount } = state.network;
  const demand = number(dependentDemand[pipe] / units().flow.size);
  const [influence, note] = countsCustomers() ? [whole(customerCount("dependent", pipe)), demand] : [demand, whole(dependentCount[pipe])];
  const size = sizeText((field) => state.network[field][pipe]);
  return { id: linkIds[pipe], name: linkIds[pipe], influence, note, size, detail: noteOn(pipe, false)[1] };
}
