"""The examples that are our own. `reading.source` finds their files."""
