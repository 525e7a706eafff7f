"""A programme: which pipes are renewed in which year, as schemes that each pay a set-up cost."""
