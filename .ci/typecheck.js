// `tsc --checkJs` with tsconfig.json, less its findings in the exempt scripts.
// tsc's own "exclude" cannot do that: it still checks an excluded file that another one imports.
import ts from "typescript";

import { EXEMPT } from "./exempt.js";

const root = ts.sys.getCurrentDirectory().replaceAll("\\", "/");
const source = ts.readJsonConfigFile("tsconfig.json", ts.sys.readFile);
const config = ts.parseJsonSourceFileConfigFileContent(source, ts.sys, root);
const program = ts.createProgram({
  rootNames: config.fileNames,
  options: config.options,
  configFileParsingDiagnostics: ts.getConfigFileParsingDiagnostics(config),
});
const exempt = new Set(EXEMPT.map((name) => `${root}/${name}`));
const findings = ts.getPreEmitDiagnostics(program).filter(({ file }) => !file || !exempt.has(file.fileName));

ts.sys.write(
  ts.formatDiagnostics(findings, {
    getCanonicalFileName: (name) => name,
    getCurrentDirectory: () => root,
    getNewLine: () => ts.sys.newLine,
  }),
);
ts.sys.exit(findings.length ? 1 : 0);
