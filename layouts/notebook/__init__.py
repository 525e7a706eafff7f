"""What a result needs of the layouts outside the dashboard: its figures, and its printed page."""
