"""Where new isolation valves remove the most risk. See docs/methods/new-valves.md."""
