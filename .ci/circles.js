// Fails if scripts import each other in a circle. The exempt scripts count too; imports of types alone do not.
import ts from "typescript";

const root = ts.sys.getCurrentDirectory().replaceAll("\\", "/");
/** @type {Set<string>} */
const visited = new Set();

/** The scripts that a script imports, by their full paths. @param {string} script */
function importsOf(script) {
  const { importedFiles } = ts.preProcessFile(ts.sys.readFile(script) ?? "");
  const options = { allowJs: true, moduleResolution: ts.ModuleResolutionKind.Bundler };
  return importedFiles.flatMap(({ fileName }) => ts.resolveModuleName(fileName, script, options, ts.sys).resolvedModule?.resolvedFileName ?? []);
}

/**
 * The circles that a depth-first search from a script closes, each from a script back to itself.
 * @param {string} script
 * @param {string[]} importers the chain of imports that led to it
 * @returns {string[][]}
 */
function circlesFrom(script, importers) {
  if (importers.includes(script)) return [[...importers.slice(importers.indexOf(script)), script]];
  if (visited.has(script)) return [];
  visited.add(script);
  return importsOf(script).flatMap((imported) => circlesFrom(imported, [...importers, script]));
}

const circles = ts.sys.readDirectory(`${root}/assets`, [".js"]).flatMap((script) => circlesFrom(script, []));
for (const circle of circles) ts.sys.write(`Import circle: ${circle.map((script) => script.slice(root.length + 1)).join(" → ")}\n`);
ts.sys.exit(circles.length ? 1 : 0);
