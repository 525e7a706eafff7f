"""Where new isolation valves remove the most risk, alone or beside renewals. See docs/new-valves.md."""
