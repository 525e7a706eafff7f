"""The page of fire flow, and what other pages share of it."""
