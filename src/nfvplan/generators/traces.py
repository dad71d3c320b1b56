"""Seeded traces: Poisson arrivals of a mix of functions and chains, at a rate that may change in steps."""

import math
import random
from collections.abc import Iterator, Mapping
from typing import Any

from nfvplan.model.errors import InputError, suggestion
from nfvplan.model.scenario import Scenario

MOST_REQUESTS = 50_000_000
LIFETIMES = {
    "exponential": lambda dice, mean: dice.expovariate(1 / mean),
    "normal": lambda dice, mean: max(0.0, dice.gauss(mean, mean / 6)),
    "fixed": lambda dice, mean: mean,
}


def shares_of(scenario: Scenario, mix: Mapping[str, float] | None, chains: bool = True) -> dict[str, float]:
    """By default, every chain alike or, without chains, every function."""
    functions, services = [one.name for one in scenario.functions], [one.name for one in scenario.chains if chains]
    for name in mix or ():
        if name not in functions + services:
            raise InputError(
                f"the mix names an unknown function{' or chain' * chains} {name!r}; "
                f"{suggestion(name, functions + services)}"
            )
    weights = dict(mix or dict.fromkeys(services or functions, 1.0))
    if not sum(weights.values()) > 0:
        raise InputError("the mix is empty; give the scenario a function, or the mix a weight above 0")
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def generate_trace(
    scenario: Scenario,
    *,
    interval: float,
    lifetime: float,
    duration: float,
    mix: Mapping[str, float] | None = None,
    lifetimes: str = "exponential",
    steps: Mapping[float, float] | None = None,
    traffic: float = 100.0,
    max_latency: float | None = None,
    seed: int = 0,
) -> Iterator[dict[str, Any]]:
    """`steps` gives a new mean interval from each time on. A chain becomes a demand between two random sites."""
    shares, phases = shares_of(scenario, mix), sorted({0.0: interval, **(steps or {})}.items())
    if lifetimes not in LIFETIMES:
        raise InputError(f"unknown kind of lifetimes {lifetimes!r}; {suggestion(lifetimes, LIFETIMES)}")
    if not all(0 < seconds < math.inf for seconds in (lifetime, duration, *(gap for _, gap in phases))):
        raise InputError("each interval, the lifetime and the duration must be above 0")
    if duration / min(gap for _, gap in phases) > MOST_REQUESTS:
        raise InputError(f"that could make more than {MOST_REQUESTS:,} requests; give a shorter duration")
    dice, chains, sites = (
        random.Random(seed),
        {chain.name for chain in scenario.chains},
        [site.name for site in scenario.sites],
    )
    if not sites:
        raise InputError("the scenario has no sites; add some")
    number, limit = 0, {} if max_latency is None else {"max_latency": max_latency}
    for (now, gap), (end, _) in zip(phases, [*phases[1:], (duration, 0)], strict=True):
        while (now := now + dice.expovariate(1 / gap)) < min(end, duration):
            name = dice.choices(list(shares), list(shares.values()))[0]
            line = {
                "name": f"r{number}",
                "arrival": round(now, 6),
                "lifetime": round(LIFETIMES[lifetimes](dice, lifetime), 6),
            }
            ends = {"from": dice.choice(sites), "to": dice.choice(sites)} if name in chains else {}
            yield line | (
                {"demand": {"chain": name, **ends, "traffic": traffic, **limit}} if ends else {"function": name}
            )
            number += 1
