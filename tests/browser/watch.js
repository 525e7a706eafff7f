// Runs before the page's own scripts. `paints` has the time of each new frame on the map, and `idle()` waits until the page has
// nothing left to do.
{
  const MAX_OWN_DELAY_MS = 600; // longer timers hide messages, or try a lost server again
  const MAX_LIBRARY_DELAY_MS = 100; // longer ones end the table's animations
  const isAwaited = (/** @type {number} */ delay) =>
    delay <= MAX_LIBRARY_DELAY_MS || (delay <= MAX_OWN_DELAY_MS && new Error().stack?.split("\n")[3]?.includes("/assets/client/"));
  const page = /** @type {any} */ (window);
  const [plainTimeout, plainFrame] = [page.setTimeout.bind(page), page.requestAnimationFrame.bind(page)];
  const pending = new Set();
  let events = 0;
  const begin = (/** @type {unknown} */ work) => (events++, pending.add(work));
  const end = (/** @type {unknown} */ work) => (events++, pending.delete(work));

  /** Follow the promises that a method returns. @param {any} owner @param {string} name */
  const watchPromises = (owner, name) => {
    const plain = owner[name];
    owner[name] = function (/** @type {unknown[]} */ ...args) {
      const promise = plain.apply(this, args);
      begin(promise);
      return promise.finally(() => end(promise));
    };
  };
  for (const name of ["fetch", "createImageBitmap"]) watchPromises(page, name);
  for (const type of [Response, Blob]) for (const name of ["text", "arrayBuffer"]) watchPromises(type.prototype, name);
  for (const name of ["json", "blob"]) watchPromises(Response.prototype, name);

  for (const [schedule, cancel] of [["setTimeout", "clearTimeout"], ["requestAnimationFrame", "cancelAnimationFrame"]]) {
    const [plainSchedule, plainCancel] = [page[schedule].bind(page), page[cancel].bind(page)];
    page[schedule] = (/** @type {Function} */ callback, delay = 0, /** @type {unknown[]} */ ...rest) => {
      if (!isAwaited(delay)) return plainSchedule(callback, delay, ...rest);
      const id = plainSchedule((/** @type {unknown[]} */ ...args) => (end(schedule + id), callback(...args)), delay, ...rest);
      begin(schedule + id);
      return id;
    };
    page[cancel] = (/** @type {number} */ id) => (end(schedule + id), plainCancel(id));
  }

  const plainSend = XMLHttpRequest.prototype.send;
  XMLHttpRequest.prototype.send = function (/** @type {any} */ body) {
    begin(this);
    this.addEventListener("loadend", () => end(this));
    plainSend.call(this, body);
  };

  // Dash fetches parts of itself, such as Plotly, when they are first needed.
  addEventListener("DOMContentLoaded", () =>
    new MutationObserver((records) => {
      for (const script of records.flatMap(({ addedNodes }) => [...addedNodes])) {
        if (!(script instanceof HTMLScriptElement && script.src)) continue;
        begin(script);
        for (const type of ["load", "error"]) script.addEventListener(type, () => end(script));
      }
    }).observe(document.head, { childList: true }),
  );

  page.paints = [];
  new MutationObserver(([{ target, oldValue }]) => {
    if (target instanceof HTMLElement && target.dataset.frame !== oldValue) page.paints.push(performance.now());
  }).observe(document, { subtree: true, attributeFilter: ["data-frame"], attributeOldValue: true });

  // Two whole frames without an event leave time for what is not followed: React's tasks, and observers of sizes.
  page.idle = async (/** @type {number} */ seconds) => {
    const deadline = performance.now() + 1000 * seconds;
    for (let quietFrames = 0; quietFrames < 2; ) {
      if (performance.now() > deadline) throw new Error(`The page is still busy with: ${[...pending]}`);
      const before = events;
      if (!pending.size) await new Promise(plainFrame);
      await new Promise((resume) => plainTimeout(resume, pending.size ? 20 : 0));
      quietFrames = events === before && !pending.size && document.readyState === "complete" ? quietFrames + 1 : 0;
    }
  };
}
