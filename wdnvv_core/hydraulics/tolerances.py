"""The small quantities that the solvers agree on. Kernels compile them in, so this module imports nothing."""

LOSSLESS = 1e-6
"""The slope given to a link without loss, in s/m². Far below that of any pipe."""
TRICKLE_M3S = 1e-6
"""A link with less flow than this counts as idle."""
