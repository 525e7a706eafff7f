"""The page of the renewal plan."""
