"""Computes each pipe's Gram matrix Γ, from which every measure follows. See docs/methods/algorithm.md."""
