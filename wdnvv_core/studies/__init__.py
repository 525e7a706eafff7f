"""The questions beyond the ranking. docs/develop/extending.md says how to add one."""
