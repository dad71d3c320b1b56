"""Exact models over a few sites improve a plan, and prove nothing."""

import numpy as np

import nfvplan
from nfvplan.core.problem import Problem
from nfvplan.model.resolved import Resolved
from nfvplan.solver.exact.polishing import Polisher
from nfvplan.solver.incumbent import Incumbent, Settings
from nfvplan.solver.warm_start import routing_of

SITES = range(6)


def full_sites(cheap_site_of):
    """Each site holds one user's traffic, so no route can change alone."""
    costs = {(user, site): 1 if site == cheap_site_of(user) else 5 for user in SITES for site in SITES}
    return {
        "sites": [{"name": f"s{n}", "capacity": {"cpu": 10}} for n in SITES] + [{"name": f"u{n}"} for n in SITES],
        "links": [
            {"from": f"u{user}", "to": f"s{site}", "latency": 1, "oneway": True, "cost": cost}
            for (user, site), cost in costs.items()
        ],
        "functions": [{"name": "f", "resources_per_mbps": {"cpu": 1}}],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [{"name": f"d{n}", "chain": "c", "from": f"u{n}", "traffic": 10} for n in SITES],
    }


def test_regrouping_swaps_flows_between_full_sites_and_claims_no_bound():
    crossed = nfvplan.solve(full_sites(lambda user: user ^ 1))
    incumbent = Incumbent(
        Problem(Resolved(nfvplan.load(full_sites(lambda user: user)))), Settings(600, iterations=10**6)
    )
    assert incumbent.offer(routing_of(incumbent.problem, crossed))
    assert incumbent.objective == 300
    Polisher(incumbent, np.random.default_rng(0)).regroup(60)
    assert (incumbent.objective, incumbent.bound) == (60, 0)


def long_chain(cheap_site):
    functions = [f"f{n}" for n in range(5)]
    return {
        "sites": [{"name": "user"}] + [{"name": f"s{n}", "capacity": {"cpu": 99}} for n in SITES],
        "links": [{"from": "user", "to": f"s{n}", "latency": 1, "cost": 1 if n == cheap_site else 5} for n in SITES],
        "functions": [{"name": name, "resources": {"cpu": 1}, "cost": 10} for name in functions],
        "chains": [{"name": "c", "functions": functions}],
        "demands": [{"name": "d", "chain": "c", "from": "user", "traffic": 10, "split": True}],
    }


def test_exploring_moves_a_split_chain_and_claims_no_bound():
    incumbent = Incumbent(Problem(Resolved(nfvplan.load(long_chain(1)))), Settings(600, iterations=10**6))
    assert incumbent.offer(routing_of(incumbent.problem, nfvplan.solve(long_chain(0))))
    assert incumbent.objective == 100
    Polisher(incumbent, np.random.default_rng(0)).explore(6)
    assert (incumbent.objective, incumbent.bound) == (60, 0)
