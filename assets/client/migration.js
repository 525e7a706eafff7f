// Filling in what a link leaves out.

/**
 * A link leaves out the defaults of its day, so they are written out here, in its studies' views too.
 * @param {Record<string, any>} view what the link holds
 * @param {Record<string, any>} defaults those of its version
 * @returns {Record<string, any>}
 */
export function migrated(view, defaults) {
  /** @param {Record<string, any>} held */
  const filled = (held) => ({
    ...defaults,
    ...Object.fromEntries(Object.entries(held ?? {}).filter(([, value]) => value !== null && value !== "")),
  });
  const studies = Object.entries(view.studies ?? {}).map(([name, asked]) => [name, filled(asked)]);
  return { ...filled(view), studies: Object.fromEntries(studies) };
}

/**
 * A link that names a tab but neither a layer nor a run of its study was written by hand, and means that study's map.
 * @param {Record<string, any>} view what the link holds
 * @param {Record<string, any>} studies as the page's setup has them
 */
export function impliedLayer({ tab, studies: runs }, studies) {
  const study = studies[tab];
  return study?.dependsOn === "state" && study.layer && !runs?.[tab] ? { layer: study.layer } : {};
}
