"""Shadow routing's choice of a configuration for the server that it opens."""

import heapq
import random

import nfvplan
from nfvplan.model.request import Request
from nfvplan.model.resolved import Resolved
from nfvplan.online.engine import Engine
from nfvplan.online.policies import find_policy

SIZES = {"small": (1, 1), "wide": (7, 2), "tall": (2, 14), "large": (9, 9)}


def office():
    scenario = {
        "sites": [{"name": "a", "hosts": [{"name": "h", "count": 40, "capacity": {"cpu": 16, "memory": 16}}]}],
        "functions": [{"name": name, "resources": {"cpu": a, "memory": b}} for name, (a, b) in SIZES.items()],
    }
    return Engine(Resolved(nfvplan.load(scenario)), find_policy("shadow"))


def admit(engine, name, function):
    return engine.admit(Request(name=name, function=function))["vms"][0]["host"]


def test_a_new_type_shares_the_server_that_was_opened_for_it():
    """After many small VMs, the configuration that serves the queues best has no place for a wide one."""
    engine = office()
    for number in range(16):
        admit(engine, f"small{number}", "small")
    assert admit(engine, "first", "wide") == admit(engine, "second", "wide")


def test_every_server_opens_with_a_place_for_the_vm_that_arrives():
    engine, dice, leaving, opened = office(), random.Random(0), [], 0
    for number in range(600):
        engine.state.time = number
        while leaving and leaving[0][0] <= number:
            engine.release(heapq.heappop(leaving)[1])
        admit(engine, str(number), dice.choice(list(SIZES)))
        heapq.heappush(leaving, (number + dice.uniform(5, 30), str(number)))
        (host,) = engine.deployed[str(number)].hosts
        if engine.state.users[host] == 1:
            (kind,) = +engine.policy.running[host]
            assert engine.policy.configuration[host][kind] > 0
            opened += 1
    assert opened > 100
