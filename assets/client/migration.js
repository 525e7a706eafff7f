// Opening a link of an older version.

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
