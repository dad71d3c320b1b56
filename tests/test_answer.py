"""What the report says, and whether its tables add up."""

import html
import json
import re
from pathlib import Path

import pytest
from tiny import operator_scenario

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
STORED = Path(__file__).parent / "stored"


@pytest.fixture
def report(tmp_path):
    """The answer as text, and the page's data."""

    def read(scenario, plan):
        nfvplan.write_report(scenario, plan, tmp_path / "r.html")
        page = (tmp_path / "r.html").read_text(encoding="utf-8")
        answer = re.search(r'<dl id="answer">(.*?)</dl>', page, re.S)[1]
        data = re.search(r'id="data">(.*?)</script>', page, re.S)[1]
        return " ".join(html.unescape(re.sub("<.*?>", " ", answer)).split()), json.loads(data)

    return read


def small(**changes):
    hosts = [{"name": "h", "count": 3, "capacity": {"cpu": 4}, "cost": 5}]
    return {
        "currency": "EUR",
        "sites": [{"name": "a", "hosts": hosts}],
        "functions": [{"name": "f", "resources": {"cpu": 4}, "cost": 10}],
        "deployments": [{"name": "d", "function": "f", "count": 2}],
    } | changes


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ({}, "It is proven that no plan has a lower cost"),
        (
            {"status": "feasible", "bound": 23.99999},
            "no plan has a cost below 23.99 EUR. So the best one is at most 20%",
        ),
        ({"status": "feasible", "bound": None}, "nothing is proven"),
        ({"cost": 20}, "the plan's own figures do not match this scenario"),
    ],
)
def test_it_claims_only_what_is_proven(report, claims, expected):
    answer, _ = report(small(), nfvplan.solve(small()).model_copy(update=claims))
    assert expected in answer and "costs 30 EUR: 20 for instances and 10 for servers" in answer
    assert ("has a lower cost" in answer) == (not claims)


def test_each_kind_of_plan_says_what_is_special_about_it(report):
    def answer(scenario, **options):
        return report(scenario, nfvplan.solve(scenario, **options))[0]

    more, old = small(deployments=[{"name": "d", "function": "f", "count": 4}]), nfvplan.solve(small())
    assert "It is proven that no plan meets" in answer(more)
    partial = answer(more, partial=True)
    assert "It leaves out 1 instance" in partial and "no plan for the same work" in partial
    three = small(deployments=[{"name": "d", "function": "f", "count": 3}])
    changed = answer(three, from_plan=old, max_moves=0)
    assert "Add 1 server and 1 instance to the old plan" in changed and "with at most 0 moves" in changed
    protected = answer(small(), survive="host")
    assert "any one server: 3 cases" in protected and "1 server on standby, at a cost of 5 EUR" in protected
    assert "Out of service: the server h-1" in answer(small(), fail=["host=h-1"])
    assert "One set of instances and routes serves" in answer(STORED / "periods-scenario-1.yaml", iterations=100)


@pytest.mark.parametrize("case", ["", "operator-", "survive-", "periods-", "hosts", *range(600, 615)])
def test_the_bill_adds_up_to_the_cost(report, case):
    if isinstance(case, int):
        plan = nfvplan.solve(scenario := operator_scenario(case), partial=True, time_limit=5)
    elif case == "hosts":
        plan = nfvplan.solve(scenario := small(survive={"failures": "host"}))
    else:
        scenario, plan = STORED / f"{case}scenario-1.yaml", STORED / f"{case}plan-1.json"
    cost = nfvplan.check(scenario, plan).cost
    for table in report(scenario, plan)[1]["bills"]:
        priced = [title for title, _ in table["columns"] if title.startswith("cost")]
        assert sum(row[-1] for row in table["rows"] if priced) == pytest.approx(cost)
