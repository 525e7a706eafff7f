"""The one list of critical mains: every segment and valve, ranked by the harm of its shutdown."""
