"""The section "Improve": trying changes, and what they do."""
