"""Fire flow: how much more can be drawn at a place before a pressure falls to the residual."""
