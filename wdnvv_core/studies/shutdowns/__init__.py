"""Shutdowns: which valves to close, who loses water, and for how long. See docs/methods/shutdowns.md."""
