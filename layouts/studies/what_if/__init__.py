"""The page of What if: the network before and after its changes."""
