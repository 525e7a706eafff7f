"""Ways to fix one main: valves, connections, a twin and larger sizes, singly and together."""
