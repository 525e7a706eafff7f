"""Before and after: can the network carry a change, does it help, and what else moves."""
