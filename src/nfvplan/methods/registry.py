"""Every method by name, with its source and what it cannot handle."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nfvplan.methods.features import FEATURES, features_of
from nfvplan.model.errors import InputError, suggestion
from nfvplan.model.resolved import Resolved


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    source: str
    entry: str  # where its function is, which loads only when it runs
    refuses: tuple[str, ...] = ()

    def require_support(self, resolved: Resolved) -> None:
        if self.refuses and (refused := [name for name in self.refuses if name in features_of(resolved)]):
            listed = "; ".join(FEATURES[name] for name in refused)
            raise InputError(f"the method {self.name} cannot handle: {listed}. Use the default method, auto")

    def load(self) -> Callable[[Any], None]:
        return pkgutil.resolve_name(self.entry)  # type: ignore[no-any-return]


BUILT_IN = [
    Method("auto", "searches, bounds and exact models side by side", "nfvplan", "nfvplan.solver.driver:solve_auto"),
    Method("milp", "the flow MILP on HiGHS", "textbook", "nfvplan.methods.direct:solve_milp"),
    Method(
        "cp-sat",
        "a variable for each VM and host, or flow and arc, on CP-SAT",
        "textbook",
        "nfvplan.methods.direct:solve_cpsat",
        ("split", "queues", "per-mbps hosts"),
    ),
]


def find_method(name: str) -> Method:
    known = {method.name: method for method in BUILT_IN}
    if name not in known:
        hint = suggestion(name, known)
        choices = f" The choices are {', '.join(known)}" if hint.startswith("did") else ""
        raise InputError(f"unknown method {name!r}; {hint}{choices}")
    return known[name]
