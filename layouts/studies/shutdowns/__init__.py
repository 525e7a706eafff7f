"""The pages for one shutdown and for all segments."""
