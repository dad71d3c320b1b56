"""The simulation of a plan's queues, against the formulas."""

import math

import pytest

import nfvplan


def case(function, link, rate, instances=1, hops=1, **demand):
    names = [f"s{n}" for n in range(hops + 1)]
    scenario = {
        "sites": [{"name": name, "capacity": "unlimited"} for name in names],
        "links": [{"from": a, "to": b, "latency": 0, **link} for a, b in zip(names, names[1:], strict=False)],
        "functions": [{"name": "f", **function}],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [{"name": "d", "chain": "c", "from": "s0", "rate": rate, **demand}],
    }
    route = {"demand": "d", "functions": ["f"], "sites": names[-1:], "legs": [names]}
    return scenario, {"pools": [{"function": "f", "site": names[-1], "instances": instances}], "routes": [route]}


# A link of 12 Mbps sends a packet in 1 ms. Each mean is worked out by hand.
CASES = {
    "M/M/1 pool": (case({"service_rate": 1000}, {}, 600), 2.5),
    "M/M/1 link": (case({}, {"bandwidth": 12, "queue": "mm1"}, 600), 2.5),
    "M/D/1 link": (case({}, {"bandwidth": 12, "queue": "md1"}, 600), 1.75),
    "M/M/3 pool": (case({"service_rate": 1000}, {}, 2000, 3), 13 / 9),
    "3 M/M/1 pools": (case({"service_rate": 1000, "queue": "per_instance", "delay": 1}, {}, 1500, 3), 3),
    "requests of 60 packets": (case({}, {"bandwidth": 12, "queue": "md1"}, 10, request_size=90_000), 1.75),
    "requests of half a packet": (case({}, {"bandwidth": 12, "queue": "md1"}, 1200, request_size=750), 1.75),
}


@pytest.mark.parametrize("name", CASES)
def test_the_simulated_mean_is_within_three_percent_of_the_formula(name):
    (scenario, plan), mean = CASES[name]
    (row,) = (result := nfvplan.stress(scenario, plan, time_limit=120))["demands"]
    assert result["converged"] and row["formula"] == pytest.approx(mean)
    assert row["mean"] == pytest.approx(mean, rel=0.03) and 0 < row["interval"] <= 0.01 * row["mean"]
    if name.startswith("M/M/1"):  # its times are exponential
        assert [row["p95"], row["p99"]] == pytest.approx([-mean * math.log(0.05), -mean * math.log(0.01)], rel=0.06)


def test_links_in_a_row_are_faster_than_the_formula_says():
    """A packet never waits at the second of two equal links with fixed sending times."""
    (row,) = nfvplan.stress(*case({}, {"bandwidth": 12, "queue": "md1"}, 600, hops=2), time_limit=120)["demands"]
    assert row["formula"] == pytest.approx(3.5) and row["mean"] == pytest.approx(2.75, rel=0.03)


def test_what_breaks_first():
    scenario, plan = case({"service_rate": 1000}, {"bandwidth": 9}, 500, max_latency=2.5)
    result = nfvplan.stress(scenario, plan, load=2.5)
    assert [(round(one["load"], 2), one["limit"]) for one in result["breaks"]] == [
        (1.2, "latency"),
        (1.5, "bandwidth"),
        (2.0, "service_rate"),
    ]
    assert result["demands"][0]["overloaded"]
