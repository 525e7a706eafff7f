// Taking things away: files from the server, the map as a picture, and the link.
import { changesCaption } from "./changes/bar.js";
import { linkTo } from "./link.js";
import { mapPicture } from "./map/map.js";
import { overMap, tell } from "./progress.js";
import { ask } from "./server.js";
import { element, state } from "./store.js";
import { layerWarning } from "./studies.js";

function save(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** `file` is such as "ranking.csv", or just ".csv" for the study on screen. */
export async function download(file) {
  const route = `download/${file.startsWith(".") ? state.view.tab : ""}${file}`;
  tell("Preparing the file…", "done");
  // The box may not have reported its text yet, and a code that is typed must never be passed over.
  const view = { ...state.view, epsg: element("epsg").value.trim() || null };
  const response = await ask(route, view, { progress: overMap() });
  const header = response.headers.get("Content-Disposition");
  const name = header.match(/filename\*=UTF-8''(\S+)/) ?? header.match(/filename="?([^";]+)/);
  save(await response.blob(), decodeURIComponent(name[1]));
  tell(decodeURIComponent(response.headers.get("X-Warning") ?? ""), "note");
}

export function picture() {
  mapPicture([state.frame.settings, changesCaption(), layerWarning()].filter(Boolean).join(" · ")).toBlob((blob) => save(blob, `${state.network.name.replace(/\.\w+$/, "")}-map.png`));
}

export async function copyLink() {
  history.replaceState(null, "", linkTo(state.view));
  try {
    await navigator.clipboard.writeText(linkTo(state.view));
    tell(`Link copied.${state.network.upload ? " Anyone who has it can open this network." : ""}`, "done");
  } catch {
    tell("This browser keeps its clipboard to itself here. The address bar holds the link: copy it from there.", "note");
  }
}
