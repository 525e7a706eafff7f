"""Wiring between the page and the core: Dash callbacks, routes, uploads and running jobs."""
