// Opening, listing and deleting the user's own files.
// This browser remembers its uploads in localStorage. Format 1: the key below holds [[token, name], …].
import { show } from "./control-props.js";
import { discard, taken } from "./inputs/files.js";
import { openModel } from "./inputs/newer-model.js";
import { dropGoneFiles, filesOnlyOf } from "./inputs/own-files.js";
import { isProject, openProject } from "./inputs/projects.js";
import { complain, overMap, tell } from "./progress.js";
import { ask, Dropped, send } from "./server.js";
import { open } from "./session.js";
import { element, on, state } from "./store.js";

const KEY = "wdnvv.uploads.v1";
const picker = Object.assign(document.createElement("input"), { type: "file", hidden: true, id: "file" });
const gone = new Set();

function remembered() {
  try {
    return [...JSON.parse(localStorage.getItem(KEY))];
  } catch {
    return [];
  }
}

function remember(token, name) {
  gone.delete(token);
  const uploads = [...(name ? [[token, name]] : []), ...remembered().filter(([other]) => other !== token)];
  // Uploads that are gone are the first to make room. They are not dropped at once, as another data folder may hold them.
  const kept = uploads.sort(([a], [b]) => gone.has(a) - gone.has(b)).slice(0, 500);
  try {
    localStorage.setItem(KEY, JSON.stringify(kept));
  } catch {
    // Storage may be switched off; the link still works.
  }
  fillMenu();
}

function fillMenu() {
  const current = state.network?.upload ? [[state.view.network, state.network.name]] : [];
  const others = remembered().filter(([token]) => token !== state.view.network && !gone.has(token));
  const uploads = [...current, ...others];
  const options = [...uploads, ...state.setup.networks].map(([value, label]) => {
    const namesakes = uploads.filter(([, other]) => other === label);
    return { value, label: namesakes.length > 1 ? `${label} (${value.slice(0, 4)})` : label };
  });
  show("network", { options });
}

async function dropGone() {
  const tokens = remembered().map(([token]) => token);
  if (!tokens.length || !state.network) return;
  try {
    const answer = await (await ask("gone", {}, { tokens })).json();
    gone.clear();
    for (const token of answer.gone) gone.add(token);
    fillMenu();
  } catch {
    // Without an answer the menu stays as it is.
  }
}

export async function upload(file) {
  const limit = state.setup.maxMb.network;
  const size = file.size / 2 ** 20;
  let network;
  try {
    if (await isProject(file)) return await openProject(file);
    if (size > limit) throw new Error(`It has ${size.toFixed(1)} MB; the limit here is ${limit} MB.`);
    network = await send(file, overMap(`${file.name}: `));
    await openModel(network, `${file.name}: `);
  } catch (error) {
    if (network) ask("delete", { network }, { slot: network }).catch(complain);
    if (!(error instanceof Dropped)) tell(`${file.name} was not opened. ${error.message}`);
  }
}

export const pickFile = () => picker.click();

export async function deleteUpload() {
  const { network, studies } = state.view;
  const { name } = state.network;
  await Promise.all([dropGone(), dropGoneFiles()]);
  const files = filesOnlyOf(network, [...remembered(), ...state.setup.networks].map(([token]) => token).filter((token) => !gone.has(token)));
  const others = files.length ? `, with ${files.map((file) => file.name).join(", ")}` : "";
  if (!confirm(`Delete ${name} from the server${others}? Links to it will stop working.`)) return;
  for (const { token } of files) await discard(token);
  await ask("delete", { network });
  const pinned = Object.entries(studies).filter(([study, asked]) => state.setup.studies[study]?.pins && asked.network !== network);
  await open({ studies: Object.fromEntries(pinned), ...state.setup.opening });
  remember(network, null);
  tell(`${name} was deleted from the server${others}.`, "done");
}

export function startUploads() {
  document.body.append(picker);
  picker.onchange = () => {
    const [file] = picker.files;
    picker.value = "";
    if (file) upload(file);
  };
  const dragging = (active) => element("drop").classList.toggle("shown", active);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    dragging(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || dragging(false));
  addEventListener("drop", async (event) => {
    dragging(false);
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    const files = [...event.dataTransfer.files];
    if ((await isProject(files[0])) || !taken(files)) upload(files[0]);
  });
  on("network", () => {
    remember(state.view.network, state.network.upload ? state.network.name : null);
    element("delete").classList.toggle("shown", state.network.owned);
    dropGone();
  });
  // Someone may have deleted an upload since: ask again whenever the user reaches for the menu.
  for (const type of ["pointerdown", "focusin"]) {
    addEventListener(type, (event) => event.target.closest?.("#network") && dropGone(), true);
  }
}
