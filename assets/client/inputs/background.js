// The Background menu: taking an image and its world file, and asking what is known of the map's ground.
import { show } from "../control-props.js";
import { control } from "../controls.js";
import { chooseFiles, discard, onDrop, store } from "./files.js";
import { showImage, showTiles } from "../map/backdrop.js";
import { repaint } from "../map/repaint.js";
import { setScale } from "../map/scale-bar.js";
import { complain, overMap, tell } from "../progress.js";
import { ask, Dropped } from "../server.js";
import { update } from "../session.js";
import { watchSlider } from "./sliders.js";
import { changes, element, keyOf, on, setText, state } from "../store.js";
import { upload } from "../uploads.js";

/** @typedef {{ backdrop?: string, world?: string }} ByKind tokens or names of an image and its world file */
/** @typedef {{ names: ByKind, unplaced?: string, matrix: number[], by: string, note: string, owned: boolean }} Placed */

const ENDINGS = ".png,.jpg,.jpeg,.tif,.tiff,.gif,.bmp,.webp,.pgw,.pngw,.jgw,.jpgw,.jpw,.tfw,.tifw,.gfw,.bpw,.wld";
const WORLD = /\.(wld|pgw|jgw|jpw|tfw|gfw|bpw|wpw|(png|jpe?g|tiff?|gif|bmp|webp)w)(\.txt)?$/i;
const IMAGE = /\.(png|jpe?g|jfif|tiff?|gif|bmp|webp|svg|jp2|ecw|sid|emf|wmf)$/i;

/** Sound files that could not be placed: the next ones may complete them. @type {{ tokens: ByKind, names: ByKind }} */
let waiting = { tokens: {}, names: {} };
/** @type {Placed | null} */
let placed = null;
let ground = { system: "", caveat: "", fault: "", attribution: "", scale: null };

/** @param {File} file */
const isWorld = ({ name }) => WORLD.test(name);
/** @param {File} file */
const isImage = ({ name, type }) => IMAGE.test(name) || type.startsWith("image/");
const stem = (name = "") => name.replace(WORLD, "").replace(IMAGE, "").toLowerCase();

/** @param {ByKind} tokens @param {string} slot @returns {Promise<Placed>} */
async function place(tokens, slot) {
  const view = { ...state.view, backdrop: null, world: null, ...tokens };
  return (await ask("backdrop", view, { slot, progress: overMap() })).json();
}

/** The stored file that goes with an image or a world file that came alone. @param {File} file @returns {ByKind} */
function partner(file) {
  if (isWorld(file)) {
    const [ofShown, ofWaiting] = [placed?.names, waiting.names].map((names) => stem(names?.backdrop) === stem(file.name));
    return { backdrop: ((ofWaiting || !ofShown) && waiting.tokens.backdrop) || state.view.backdrop };
  }
  const fits = (/** @type {ByKind} */ names) => stem(names.world) === stem(file.name);
  if (waiting.tokens.world && (fits(waiting.names) || !waiting.tokens.backdrop)) return { world: waiting.tokens.world };
  return placed && fits(placed.names) ? { world: state.view.world } : {};
}

/** Nothing on screen changes unless the files can be read and placed. @param {File[]} files */
async function take(files) {
  const [worlds, images] = [files.filter(isWorld), files.filter(isImage)];
  const image = images[0] ?? (worlds.length ? undefined : files[0]);
  const world = worlds.find(({ name }) => stem(name) === stem(image?.name)) ?? worlds[0];
  if (images.length > 1) return tell("The map takes one background image. Join them into one, or choose one.");
  if (!image && !world) return;
  const { network } = state.view;
  /** @type {ByKind} */
  const stored = {};
  try {
    if (world) stored.world = await storeAs(world, "world");
    if (image) stored.backdrop = await storeAs(image, "backdrop");
    const tokens = { ...partner(image ?? world), ...stored };
    const { names, unplaced } = await place(tokens, "new backdrop");
    if (state.view.network !== network) throw new Dropped();
    waiting = unplaced ? { tokens, names } : { tokens: {}, names: {} };
    if (unplaced) return tell(`${names.backdrop ?? names.world} is not on the map yet. ${unplaced}`, "note");
    tell("");
    update({ backdrop: tokens.backdrop, world: tokens.world ?? null, opacity: state.view.opacity || 0.5 });
  } catch (error) {
    for (const token of Object.values(stored)) discard(token).catch(complain);
    complain(error);
  }
}

/** @param {File} file @param {string} kind */
const storeAs = (file, kind) =>
  store(file, kind).catch((error) => {
    throw error instanceof Dropped ? error : new Error(`${file.name} cannot be used. ${error.message}`);
  });

/** @param {File[]} files */
function dropped(files) {
  const ours = files.filter((file) => isImage(file) || isWorld(file));
  const model = files.find(({ name }) => /\.inp$/i.test(name));
  if (!ours.length || !state.network) return false;
  const before = state.view.network;
  if (model) upload(model).then(() => (state.view.network === before ? undefined : take(ours)));
  else take(ours);
  return true;
}

async function followImage() {
  const { view } = state;
  const current = () => keyOf(view, IMAGE_KEYS) === keyOf(state.view, IMAGE_KEYS);
  try {
    const found = view.backdrop ? await place({ backdrop: view.backdrop, world: view.world }, "backdrop") : null;
    if (found?.unplaced) throw new Error(found.unplaced);
    const response = found && (await ask("backdrop/image", view, { progress: overMap() }));
    const bitmap = response && (await createImageBitmap(await response.blob()));
    if (!current()) return;
    placed = found;
    showImage(found && bitmap && { bitmap, matrix: found.matrix });
    if (found?.note) tell(`${found.names.backdrop}: ${found.note}`, "note");
  } catch (error) {
    if (!current() || !(error instanceof Error) || error instanceof Dropped) return;
    placed = null;
    showImage(null);
    tell(`The map is shown without its background. ${error.message}`, "note");
  }
  showMenu();
}

async function followGround() {
  ground = await (await ask("ground", state.view)).json();
  setScale(ground.scale);
  showMenu();
  repaint();
}

function groundText() {
  const { system, caveat, fault, attribution, scale } = ground;
  if (fault || system) return fault || `${system}.${caveat && ` ${caveat}.`}`;
  const gains = [...(scale ? [] : ["a scale bar"]), ...(attribution ? ["map tiles"] : [])];
  return gains.length ? `Name the model's system to get ${gains.join(" and ")}.` : "";
}

/** @param {string} id @param {unknown} visible */
function reveal(id, visible) {
  if (element(id).hidden === Boolean(visible)) element(id).hidden = !visible;
}

function showMenu() {
  const { view } = state;
  const tiled = Boolean(ground.system && ground.attribution);
  const percent = `${Math.round(100 * Math.min(view.opacity, 1))}%`;
  showTiles(tiled && view.tiles ? ground.attribution : "");
  setText("backdrop-name", placed ? `${placed.names.backdrop}, placed by ${placed.names.world ?? placed.by}` : "");
  setText("opacity-text", percent);
  setText("ground", groundText());
  element("ground").classList.toggle("amiss", Boolean(ground.fault));
  reveal("backdrop-help", !placed);
  reveal("remove-backdrop", view.backdrop);
  reveal("delete-backdrop", placed?.owned);
  reveal("opacity-field", placed || (tiled && view.tiles));
  reveal("tiles", tiled);
  element("tiles").ariaPressed = String(view.tiles);
  show("opacity", { value: view.opacity });
  show("map-epsg", { value: String(view.epsg ?? "") });
  const thumb = element("opacity").querySelector("[role=slider]");
  thumb?.setAttribute("aria-labelledby", "opacity-label");
  thumb?.setAttribute("aria-valuetext", percent);
}

function removeBackdrop() {
  waiting = { tokens: {}, names: {} };
  update({ backdrop: null, world: null });
  tell("");
  element("choose-backdrop").focus();
}

export const BACKGROUND_ACTIONS = {
  chooseBackdrop: async () => take(await chooseFiles(ENDINGS, true)),
  removeBackdrop,
  async deleteBackdrop() {
    const name = placed?.names.backdrop;
    if (!confirm(`Delete ${name} from the server? Links that show it will open without it.`)) return;
    await discard(state.view.backdrop);
    if (state.view.world) await discard(state.view.world).catch(() => {}); // it may be another's
    removeBackdrop();
    tell(`${name} was deleted from the server.`, "done");
  },
  toggleTiles: () => update({ tiles: !state.view.tiles }),
};

const IMAGE_KEYS = ["network", "backdrop", "world"];

export function startBackground() {
  const [groundChanged, imageChanged, menuChanged] = [changes(), changes(), changes()];
  let network = "";
  onDrop(dropped);
  watchSlider("opacity", control);
  setText("backdrop-limit", String(state.setup.maxMb.backdrop));
  on("view", () => {
    const { view } = state;
    if (network !== view.network) {
      [network, placed, waiting] = [view.network, null, { tokens: {}, names: {} }];
      ground = { ...ground, system: "", fault: "" };
      setScale(null);
      showImage(null);
    }
    if (groundChanged(keyOf(view, ["network", "epsg"]))) followGround().catch(complain);
    if (imageChanged(keyOf(view, IMAGE_KEYS))) followImage();
    if (!menuChanged(keyOf(view, [...IMAGE_KEYS, "epsg", "opacity", "tiles"]))) return;
    showMenu();
    repaint();
  });
}
