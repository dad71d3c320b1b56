"""How the searches measure a limit that is passed."""

from nfvplan.jit.kernels import compiled

SMALLEST_EXCESS = 0.05  # any overload counts as at least this, so that a slight one is not nearly free


@compiled
def excess_of(load: float, limit: float, unit: float) -> float:
    return SMALLEST_EXCESS + (load - limit) / unit if load > limit + 1e-10 * unit else 0.0
