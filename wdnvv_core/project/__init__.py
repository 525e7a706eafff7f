"""A project: the model, its records, every setting and the changes being tried, and its files."""
