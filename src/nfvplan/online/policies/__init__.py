"""The policies by name. A policy chooses hosts; the engine keeps the rules, and routes demands."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nfvplan.model.errors import InputError
from nfvplan.model.plugins import resolve
from nfvplan.online.placement import Policy
from nfvplan.online.policies.auto import Auto
from nfvplan.online.policies.shadow import Shadow
from nfvplan.online.policies.simple import BestFit, Nova, Own, Partition
from nfvplan.online.state import State

GROUP = "nfvplan.policies"
POLICIES: dict[str, Callable[..., Policy]] = {
    "auto": Auto,
    "shadow": Shadow,
    "shadow-no-bandwidth": partial(Shadow, with_bandwidth=False),
    "shadow-best-fit": partial(Shadow, best_fit=True),
    "partition": Partition,
    "best-fit": BestFit,
    "nova": Nova,
}


def find_policy(
    wanted: str | Callable[..., Any], seed: int = 0, epsilon: float | None = None
) -> Callable[[State], Policy]:
    if seed < 0:
        raise InputError(f"the seed is {seed}; give 0 or more")
    if epsilon is not None:
        if not (isinstance(wanted, str) and wanted.startswith("shadow") and wanted in POLICIES and 0 < epsilon < 1e9):
            raise InputError(
                "epsilon is a number above 0, and only the shadow policies have one; correct it, or leave it out"
            )
        return partial(POLICIES[wanted], epsilon=epsilon)
    if isinstance(wanted, str) and wanted in POLICIES:
        return partial(Auto, seed=seed) if wanted == "auto" else POLICIES[wanted]
    return partial(Own, function=resolve(wanted, "policy", GROUP, list(POLICIES)).function)
