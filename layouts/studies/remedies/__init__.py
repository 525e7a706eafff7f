"""The pages of the ways to fix one main, and of the best new connections."""
