"""New connections: short pipes between nearby junctions that give a single feed a second way in."""
