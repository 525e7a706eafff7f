"""A page for each study; `declared.py` lists them."""
