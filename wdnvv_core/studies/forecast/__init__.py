"""Break rates from a register or a log, and how well they forecast. See docs/methods/breaks.md."""
