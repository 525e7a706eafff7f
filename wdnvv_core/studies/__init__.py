"""Studies of how far a ranking can be trusted, and of what it does not show. See docs/studies.md."""
