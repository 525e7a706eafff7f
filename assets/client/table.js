// The ranking. AG Grid asks only for the rows in sight, so a city's list is as quick as a village's.
import { countsCustomers } from "./customer-counts.js";
import { insignificantColumns, insignificantRow, mainNote, nameWidth, noteHeader } from "./lists.js";
import { firstOfMain, mainHolds, mainName, mainSize } from "./mains.js";
import { showOnMap } from "./map/map.js";
import { linkKindName } from "./map/symbols.js";
import { select, update } from "./session.js";
import { changes, element, number, on, state, units, until, whole } from "./store.js";
import { noteOn } from "./words.js";

const alphabetical = new Intl.Collator("en", { numeric: true }).compare;
const byName = new WeakMap();
let grid;
let rows = [];

const ids = () => (state.frame.listsNodes ? state.network.nodeIds : state.network.linkIds);
const standIn = (pipe) => (state.frame?.listsMains && pipe !== null ? ids()[firstOfMain(ids().indexOf(pipe))] : pipe);
const selected = () => (state.frame?.listsNodes ? state.view.node : standIn(state.view.pipe));
const nameOf = (index) => (state.frame.listsMains ? mainName(index) : ids()[index]);
const sizeOf = (field, index) => (state.frame.listsMains ? mainSize(field, index) : Math.abs(state.network[field][index]));
const hasNames = () => Object.keys(state.network.mainLabels).length > 0;
let chosen;
const extras = () => ["diameter", "length", "flow"].filter((field) => !state.frame.listsNodes && !state.frame.listsInsignificant && state.view.columns.includes(field));

function columns() {
  const named = state.frame.listsMains && hasNames();
  const order = (field) => ({ field, sort: state.view.sort?.[0] === field ? state.view.sort[1] : null });
  if (state.frame.listsInsignificant) return insignificantColumns(order);
  return [
    { ...order("rank"), headerName: "Rank", width: 44, minWidth: 44, type: "rightAligned", valueFormatter: ({ data }) => data?.place },
    { ...order("id"), headerName: state.frame.listsNodes ? "Node" : state.frame.listsMains ? "Main" : "Pipe", flex: named ? 4.4 : 1, minWidth: nameWidth(), cellClass: "name", tooltipField: "name", valueFormatter: ({ data }) => data?.name },
    { ...order("influence"), headerName: `Influence, ${state.frame.unit.replace(" per ", "\u00a0per\u00a0")}`, width: state.frame.unit.length > 5 ? 100 : 68, type: "rightAligned" },
    ...extras().map((field) => ({
      ...order(field), headerName: `${field[0].toUpperCase()}${field.slice(1)}, ${units()[field].name}`, width: 72, type: "rightAligned",
    })),
    { ...order("note"), headerName: noteHeader(), flex: named ? 2.4 : 1.7, minWidth: state.frame.listsMains ? 88 : 126, cellClass: "quiet lines", tooltipField: "detail", sortingOrder: ["desc", null] },
  ];
}

/** Indices sorted by small whole numbers, in linear time. */
function countingOrder(keys) {
  const starts = new Int32Array(keys.length + 2);
  for (const key of keys) starts[key + 1]++;
  for (let key = 1; key < starts.length; key++) starts[key] += starts[key - 1];
  const order = new Int32Array(keys.length);
  keys.forEach((key, index) => (order[starts[key]++] = index));
  return order;
}

function sortedRows() {
  const { ranks, listsNodes, listsMains } = state.frame;
  const [field, direction] = state.view.sort ?? ["rank", "asc"];
  const names = ids();
  let order = countingOrder(ranks);
  if (field === "id") {
    const listed = listsMains ? state.network.mainOf : names;
    if (!byName.has(listed)) byName.set(listed, order.slice().sort((a, b) => alphabetical(nameOf(a), nameOf(b))));
    order = byName.get(listed);
  } else if (extras().includes(field) || (field === "note" && listsMains)) {
    const values = Float32Array.from(ranks, (rank, index) => rank && sizeOf(field === "note" ? "length" : field, index));
    order.sort((a, b) => values[a] - values[b]);
  } else if (field === "note" && !listsNodes) {
    const { dependentDemand: demand, dependentCount: count, stagnant } = state.network;
    order.sort((a, b) => demand[a] - demand[b] || count[a] - count[b] || stagnant[a] - stagnant[b]);
  }
  const sought = state.view.search.trim().toLowerCase();
  order = order.filter((index) => ranks[index] > 0 && (!sought || (listsMains ? mainHolds(index, sought) : names[index].toLowerCase().includes(sought))));
  return (direction === "desc") !== (field === "influence") ? order.reverse() : order;
}

function row(index, shared) {
  if (state.frame.listsInsignificant) return insignificantRow(index);
  const { ranks, influence, listsNodes } = state.frame;
  const [note, detail] = state.frame.listsMains ? mainNote(index) : noteOn(index, listsNodes);
  const place = influence[index] ? `${whole(ranks[index])}${shared[ranks[index]] > 1 ? "=" : ""}` : "–";
  const sizes = extras().map((field) => [field, number(sizeOf(field, index) / units()[field].size)]);
  return { ...Object.fromEntries(sizes), id: ids()[index], name: nameOf(index), rank: ranks[index], place, influence: number(influence[index]), note, detail };
}

const headerChanged = changes();
const listChanged = changes();
const selectionChanged = changes();
let shared;

function showTable() {
  const { frame, view } = state;
  if (!grid || !frame || view.tab !== "ranking") return;
  if (headerChanged(JSON.stringify([frame.unit, frame.listsNodes, frame.listsMains, frame.listsInsignificant, countsCustomers(), view.network, view.sort, view.columns, units()]))) grid.setGridOption("columnDefs", columns());
  rows = sortedRows();
  chosen = selected();
  shared = new Int32Array(frame.ranks.length + 1);
  for (const rank of frame.ranks) shared[rank]++;
  grid.setRowCount(rows.length, true);
  grid.refreshInfiniteCache();
  if (listChanged(JSON.stringify([view.network, view.search, frame.listsNodes, frame.listsMains, frame.listsInsignificant])) && rows.length) grid.ensureIndexVisible(0);
}

function scrollToSelection() {
  if (!grid || state.view.tab !== "ranking" || !selectionChanged(selected())) return;
  const position = rows.indexOf(ids().indexOf(selected()));
  if (position >= 0) grid.ensureIndexVisible(position);
}

function choose(data) {
  if (!data) return;
  select({ [state.frame.listsNodes ? "node" : "pipe"]: data.id });
  showOnMap(false);
}

/** The pipes and nodes whose ID is what was typed, the listed kind first. */
function exactMatches() {
  const { linkIds, nodeIds, pipeCount } = state.network;
  const sought = element("search").value.trim();
  const find = (names) => (names.includes(sought) ? sought : names.find((name) => name.toLowerCase() === sought.toLowerCase()));
  const found = sought ? [["pipe", find(linkIds.slice(0, pipeCount))], ["node", find(nodeIds)]] : [];
  return (state.view.show === "nodes" ? found.reverse() : found).filter(([, name]) => name !== undefined);
}

function showMatches() {
  const buttons = (state.view.search ? exactMatches() : []).map(([kind, name]) => {
    const button = Object.assign(document.createElement("button"), { className: "link", textContent: `Go to ${kind} ${name}` });
    Object.assign(button.dataset, { action: kind, argument: name });
    return button;
  });
  const nothing = state.view.search.trim() && !buttons.length && !rows.length;
  const link = state.network.linkIds.indexOf(state.view.search.trim(), state.network.pipeCount);
  const why = link < 0
    ? `No listed ID contains “${state.view.search}”.`
    : `That is a ${linkKindName(state.network.linkKind[link]).toLowerCase()}; only pipes are ranked.`;
  element("matches").replaceChildren(...(nothing ? [why] : buttons));
}

export async function startTable() {
  const searchChanged = changes();
  const inputsChanged = changes();
  on("painted", showTable);
  on("settled", scrollToSelection);
  on("view", () => {
    const { search, sort, tab, node, network, columns } = state.view;
    if (inputsChanged(JSON.stringify([search, sort, tab, node, columns, units()]))) showTable();
    if (searchChanged(JSON.stringify([search, network]))) showMatches();
  });
  element("search").addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !state.frame) return;
    const [kind, name] = exactMatches()[0] ?? [state.frame.listsNodes ? "node" : "pipe", ids()[rows[0]]];
    if (name === undefined) return;
    select({ [kind]: name });
    showOnMap(true);
  });

  const api = await window.dash_ag_grid.getApiAsync("ranking");
  await until(() => api.getGridOption("datasource")); // Dash sets its own, which would replace ours
  api.updateGridOptions({
    rowClassRules: { chosen: ({ data }) => data?.id === chosen },
    datasource: {
      getRows: async ({ startRow, endRow, successCallback }) => {
        await null; // the grid cannot take rows while it is asking for them
        const part = state.frame ? Array.from(rows.slice(startRow, endRow), (index) => row(index, shared)) : [];
        successCallback(part, rows.length);
      },
    },
  });
  api.addEventListener("gridSizeChanged", () => state.frame && (selectionChanged(undefined), scrollToSelection()));
  api.addEventListener("cellClicked", ({ data }) => choose(data));
  api.addEventListener("cellKeyDown", ({ data, event }) => event.key === "Enter" && choose(data));
  api.addEventListener("sortChanged", ({ source }) => {
    const sorted = api.getColumnState().find((column) => column.sort);
    if (source === "uiColumnSorted") update({ sort: sorted ? [sorted.colId, sorted.sort] : null });
  });
  grid = api;
  showTable();
}
