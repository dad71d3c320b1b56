"""What the sites that the relaxation has lately opened suggest to the search."""

from collections.abc import Iterator

import numpy as np

from nfvplan.jit.arrays import Ints
from nfvplan.solver.incumbent import Incumbent

LEAST_OPENED = 0.02  # the share of the relaxation's steps in which a site must be open, to be worth trying


def favoured_sites(incumbent: Incumbent, random: np.random.Generator) -> Iterator[set[int]]:
    """Roundings of the sites that it opens: on average, or at one of its last steps."""
    rules = incumbent.problem.rules
    while True:
        steps = incumbent.opened_sites
        shares = np.mean(steps, axis=0)
        count = int(min(rules.max_sites, shares.sum() + random.uniform(0.3, 1.3)))
        leaning = shares * random.uniform(1, 1.5, len(shares))
        leaning += random.random() * steps[random.integers(len(steps))]
        yield set(np.argsort(-leaning)[:count].tolist()).intersection(rules.hosting.tolist())


def instances_worth_trying(incumbent: Incumbent) -> Ints:
    """By pool: the most that it may have, or 0 at a site that is hardly ever opened."""
    pools = incumbent.problem.pools
    opened = np.mean(incumbent.opened_sites, axis=0) > LEAST_OPENED
    return np.asarray(np.where(opened[pools.site], pools.most, pools.least))
