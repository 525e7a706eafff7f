import js from "@eslint/js";
import globals from "globals";

import { EXEMPT } from "./.ci/exempt.js";

export default [
  { ignores: [...EXEMPT, ".venv/", "build/", "dist/"] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-new-func": "error",
      "no-var": "error",
      "prefer-const": "error",
    },
  },
];
