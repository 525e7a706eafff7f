// Talking to callbacks/routes.py.
import { emit, state, theme } from "./store.js";

const BASE = location.origin + new URL("../../_wdnvv/", import.meta.url).pathname;
const ARRAYS = { uint8: Uint8Array, int32: Int32Array, float32: Float32Array };
const UNREACHABLE = "The server does not answer. What is on screen may be out of date; it is renewed as soon as the server is back.";
const latest = new Map();
const refusals = new Map();

export const client = crypto.getRandomValues(new Uint32Array(2)).join("-");
let serial = 0;
export const asked = (view) => ({ client, serial: ++serial, epoch: state.epoch, view: { ...view, theme: theme() } });

/** Thrown when a request is cancelled or replaced. It needs no message. */
export class Dropped extends Error {}

async function post(route, body) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(BASE + route, request).catch(() => null);
  if (!response || [502, 503, 504].includes(response.status)) {
    emit("lost");
    throw new Error(UNREACHABLE);
  }
  if (!response.ok) throw new Error(`The server could not answer (HTTP ${response.status}).`);
  return response;
}

/**
 * Ask until the answer is there. A new request in the same `slot` replaces the old one.
 * While it waits, `progress` gets {stage, fraction, cancel}; at the end it gets null.
 */
export async function ask(route, view, { slot = route, progress = () => {}, ...extra } = {}) {
  const ticket = { cancelled: false };
  const cancel = () => (ticket.cancelled = true);
  latest.set(slot, ticket);
  try {
    for (;;) {
      const response = await post(route, { ...asked(view), slot, ...extra });
      if (latest.get(slot) !== ticket) throw new Dropped();
      if (ticket.cancelled) {
        await post("cancel", { client, slot, serial: ++serial });
        throw new Dropped("cancelled");
      }
      if (response.headers.has("X-Refused")) throw new Error(refusals.set(slot, (await response.json()).refused).get(slot));
      if (response.status !== 202) {
        if (refusals.has(slot)) dispatchEvent(new CustomEvent("refusal-lifted", { detail: refusals.get(slot) }));
        refusals.delete(slot);
        return response;
      }
      progress({ ...(await response.json()), cancel });
    }
  } finally {
    if (latest.get(slot) === ticket) progress(null);
  }
}

/** The inverse of `pack` in callbacks/routes.py. */
export async function unpack(response) {
  const buffer = await response.arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const [data, index] = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  let offset = 4 + length;
  for (const [name, type, size] of index) {
    offset = Math.ceil(offset / 8) * 8;
    data[name] = new ARRAYS[type](buffer, offset, size);
    offset += data[name].byteLength;
  }
  return data;
}

/** Keeps one run of `work` in flight. Calls that come meanwhile become one more run; errors release it too. */
export function gate(work, onError) {
  let wanted = false;
  const run = async () => {
    wanted = true;
    if (run.busy) return;
    run.busy = true;
    while (wanted) {
      wanted = false;
      await work().catch(onError);
    }
    run.busy = false;
  };
  return run;
}

/** Send a file as it is, and get its token. Only XMLHttpRequest reports how far it has got. */
export function send(file, progress, kind = "network") {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    const cancel = () => request.abort();
    request.open("POST", `${BASE}upload?${new URLSearchParams({ name: file.name, kind })}`);
    request.setRequestHeader("Content-Type", "application/octet-stream");
    request.responseType = "json";
    request.upload.onprogress = (event) => progress({ stage: "Uploading", fraction: event.loaded / event.total, cancel });
    request.onabort = () => reject(new Dropped("cancelled"));
    request.onerror = () => reject(new Error("The file could not be sent. Check that it can be read and the server is up."));
    request.onload = () => {
      const refused = request.response?.refused ?? `The server refused the upload (HTTP ${request.status}).`;
      return request.response?.[kind] ? resolve(request.response[kind]) : reject(new Error(refused));
    };
    request.send(file);
  }).finally(() => progress(null));
}
