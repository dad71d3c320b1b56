"""Every method by name, with its source and what it cannot handle."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from nfvplan.methods.features import FEATURES, features_of
from nfvplan.model.errors import InputError
from nfvplan.model.plan import DECISIONS, Plan
from nfvplan.model.plugins import Plugin, installed, resolve
from nfvplan.model.resolved import Resolved
from nfvplan.model.scenario import Scenario

OwnMethod = Callable[[Scenario, int, float], Plan | Mapping[str, Any] | None]
GROUP = "nfvplan.methods"


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    source: str
    entry: str | OwnMethod  # a built-in one loads only when it runs
    refuses: tuple[str, ...] = ()

    def require_support(self, resolved: Resolved) -> None:
        if self.refuses and (refused := sorted(features_of(resolved).intersection(self.refuses))):
            listed = "; ".join(FEATURES[name] for name in refused)
            raise InputError(f"the method {self.name} cannot handle: {listed}. Use the default method, auto")

    def load(self) -> Callable[[Any], None]:
        if isinstance(self.entry, str):
            return pkgutil.resolve_name(self.entry)
        return partial(_run_own, self.entry)


def _run_own(function: OwnMethod, incumbent: Any) -> None:
    """Only the plan counts. Its status and bound are claims that the checker cannot test."""
    from nfvplan.checker.plan import check_plan

    given = function(incumbent.problem.scenario, incumbent.settings.seed, incumbent.remaining())
    if given is None:
        incumbent.reason = "The method found no plan."
    elif (verdict := check_plan(incumbent.problem.resolved, given)).valid:
        keys = given.model_dump() if isinstance(given, Plan) else given
        incumbent.offer_plan(Plan.model_validate({key: keys[key] for key in DECISIONS if keys.get(key)}))
    else:
        incumbent.rejected = verdict


_CORD = 'Wang, Lin, Wu, Lin and Hwang, "Towards Optimal Resource Allocation of VNFs for Hierarchical Datacenters"'
_JORA = (
    'Wang, Lu, Wen, Knopp and Gupta, "Joint Optimization of Service Function Chaining and Resource Allocation in NFV"'
)
_CLOUDS = 'Bhamare et al., "Optimal VNF Placement in Multi-Cloud Service Function Chaining Architecture"'
_ILLUMICORE = 'the baseline of Popokh, Su, Nair and Olinick, "IllumiCore"'
_STATES = ("survive", "periods")
_OPERATORS = (*_STATES, "spare", "running", "ends", "regions", "return traffic", "percentile", "modules")
_ROUTES_ONLY = (*_OPERATORS, "deployments", "hosts", "site limits")
_FOR_CHAINS = (*_ROUTES_ONLY, "max_sites", "budget", "queues", "latency limits", "narrow links", "objective")
_FOR_CLOUDS = (*_OPERATORS, "deployments", "site limits", "per-mbps")
_FOR_TREES = (*_ROUTES_ONLY, "max_sites", "budget", "chains", "targets", "objective")
_FOR_NOVA = (
    *_STATES,
    "rules",
    "running",
    "demands",
    "bandwidth",
    "distance limits",
    "budget",
    "site limits",
    "max_sites",
)

BUILT_IN = [
    Method(
        "auto",
        "searches, bounds and exact models side by side",
        "nfvplan",
        "nfvplan.methods.auto:solve",
    ),
    Method("milp", "the flow MILP on HiGHS", "textbook", "nfvplan.methods.direct:solve_milp", _STATES),
    Method(
        "cp-sat",
        "the direct model on CP-SAT",
        "textbook",
        "nfvplan.methods.direct:solve_cpsat",
        (*_STATES, "split", "queues", "per-mbps hosts"),
    ),
    Method("pso", "a particle swarm that prefers upper tiers", _CORD, "nfvplan.methods.pso:solve_pso", _FOR_TREES),
    Method(
        "jora",
        "multi-path greedy with one-hop scheduling",
        _JORA,
        "nfvplan.methods.jora:solve_jora",
        _FOR_CHAINS,
    ),
    Method(
        "coordvnf",
        "fills the cheapest site, then the next",
        f"a baseline of {_JORA}",
        "nfvplan.methods.jora:solve_coordvnf",
        _FOR_CHAINS,
    ),
    Method(
        "annealing",
        "random sites for one function at a time",
        f"a baseline of {_JORA}",
        "nfvplan.methods.jora:solve_annealing",
        _FOR_CHAINS,
    ),
    Method(
        "affinity",
        "puts functions that share traffic in one cloud",
        _CLOUDS,
        "nfvplan.methods.multicloud:solve_affinity",
        _FOR_CLOUDS,
    ),
    Method(
        "ffd",
        "first-fit decreasing over the clouds",
        f"the baseline of {_CLOUDS}",
        "nfvplan.methods.multicloud:solve_ffd",
        _FOR_CLOUDS,
    ),
    Method("nova", "OpenStack Nova's filter and weigh", _ILLUMICORE, "nfvplan.methods.nova:solve_nova", _FOR_NOVA),
]


def _own(plugin: Plugin) -> Method:
    return Method(plugin.name, plugin.summary, plugin.source, plugin.function)


def all_methods() -> list[Method]:
    return BUILT_IN + [_own(plugin) for plugin in installed(GROUP)]


def find_method(wanted: str | OwnMethod) -> Method:
    known = {method.name: method for method in BUILT_IN}
    return (
        known[wanted]
        if isinstance(wanted, str) and wanted in known
        else _own(resolve(wanted, "method", GROUP, list(known)))
    )
