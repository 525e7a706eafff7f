"""From an operating point to the small matrices that every measure is read from. See docs/method.md."""
