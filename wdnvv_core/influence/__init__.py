"""From a solved network to rankings and strips."""
