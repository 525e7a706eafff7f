// Opening, listing and deleting the user's own files.
// This browser remembers its uploads in localStorage. Format 1: the key below holds [[token, name], …].
import { show } from "./controls.js";
import { complain, overMap, tell } from "./progress.js";
import { ask, Dropped, send } from "./server.js";
import { open, update } from "./session.js";
import { element, on, state } from "./store.js";

const KEY = "wdnvv.uploads.v1";
const picker = Object.assign(document.createElement("input"), { type: "file", hidden: true, id: "file" });

function remembered() {
  try {
    return [...JSON.parse(localStorage.getItem(KEY))];
  } catch {
    return [];
  }
}

function remember(token, name) {
  const uploads = [...(name ? [[token, name]] : []), ...remembered().filter(([other]) => other !== token)];
  try {
    localStorage.setItem(KEY, JSON.stringify(uploads.slice(0, 12)));
  } catch {
    // Storage may be switched off; the link still works.
  }
  const options = [...uploads, ...state.setup.networks].map(([value, label]) => {
    const namesakes = uploads.filter(([, other]) => other === label);
    return { value, label: namesakes.length > 1 ? `${label} (${value.slice(0, 4)})` : label };
  });
  show("network", { options });
}

async function upload(file) {
  const limit = state.setup.maxUploadMb;
  const size = file.size / 2 ** 20;
  let network;
  try {
    if (size > limit) throw new Error(`It has ${size.toFixed(1)} MB; the limit here is ${limit} MB.`);
    network = await send(file, overMap(`${file.name}: `));
    await open({ network }, `${file.name}: `);
  } catch (error) {
    if (network) ask("delete", { network }, { slot: network }).catch(complain);
    if (!(error instanceof Dropped)) tell(`${file.name} was not opened. ${error.message}`);
  }
}

export const pickFile = () => picker.click();

export async function deleteUpload() {
  const { network, studies } = state.view;
  const { name } = state.network;
  if (!confirm(`Delete ${name} from the server? Links to it will stop working.`)) return;
  await ask("delete", { network });
  if (studies.compare?.network === network) update({ studies: {} });
  await open({ network: state.setup.firstNetwork });
  remember(network, null);
  tell(`${name} was deleted from the server.`, "done");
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
  addEventListener("drop", (event) => {
    dragging(false);
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    upload(event.dataTransfer.files[0]);
  });
  on("network", () => {
    remember(state.view.network, state.network.upload ? state.network.name : null);
    element("delete").classList.toggle("shown", state.network.upload);
  });
}
