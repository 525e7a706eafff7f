"""Writes the manual's generated pages and takes its pictures. `make docs` and `make pictures` run it."""
