"""Sets the checker's formula for percentiles beside a simulation of one to five queues in a row."""

import argparse
from collections.abc import Iterator

import numpy as np
from numba import njit

import nfvplan

# By name: the servers, and the keys of the function or the link. Each server takes 1 ms on average.
KINDS = {
    "mm1 link": (1, {"queue": "mm1", "bandwidth": 12}),
    "md1 link": (1, {"queue": "md1", "bandwidth": 12}),
    "shared pool of 3": (3, {"queue": "shared", "service_rate": 1000}),
    "shared pool of 16": (16, {"queue": "shared", "service_rate": 1000}),
    "per_instance pool of 3": (3, {"queue": "per_instance", "service_rate": 1000}),
}
LONGEST = 5
LEVELS = (95, 99)


@njit
def departures(arrivals: np.ndarray, work: np.ndarray, servers: int, chosen: np.ndarray) -> np.ndarray:
    """First come, first served. With `chosen` servers, each has a queue of its own."""
    free_at, done = np.zeros(servers), np.empty(len(arrivals))
    for n, arrival in enumerate(arrivals):
        server = chosen[n] if len(chosen) else free_at.argmin()
        done[n] = free_at[server] = max(arrival, free_at[server]) + work[n]
    return done


def simulated(kind: str, load: float, samples: int, seed: int) -> Iterator[np.ndarray]:
    """The percentiles after each queue."""
    (servers, keys), random = KINDS[kind], np.random.default_rng(seed)
    start = now = np.cumsum(random.exponential(1 / (load * servers), samples))
    for _ in range(LONGEST):
        work = np.ones(samples) if keys["queue"] == "md1" else random.exponential(1.0, samples)
        chosen = random.integers(servers, size=samples * (keys["queue"] == "per_instance"))
        now = departures(now, work, servers, chosen)
        yield np.percentile((now - start)[samples // 20 :], LEVELS)
        order = np.argsort(now, kind="stable")
        start, now = start[order], now[order]


def formula(kind: str, load: float, length: int, level: float) -> float:
    (servers, keys), on_links = KINDS[kind], "link" in kind
    sites = [f"s{n}" for n in range(length + 1 if on_links else 1)]
    functions = [] if on_links else [f"f{n}" for n in range(length)]
    demand = {"name": "d", "chain": "c", "from": "s0", "to": sites[-1], "rate": 1000 * load * servers}
    scenario = {
        "sites": [{"name": name, "capacity": "unlimited"} for name in sites],
        "links": [{"from": a, "to": b, "latency": 0, **keys} for a, b in zip(sites, sites[1:], strict=False)],
        "functions": [{"name": name, **keys} for name in functions],
        "chains": [{"name": "c", "functions": functions}],
        "demands": [demand | {"max_latency": 1e6, "percentile": level}],
    }
    route = {"demand": "d", "functions": functions, "sites": sites * len(functions)}
    plan = {
        "pools": [{"function": name, "site": "s0", "instances": servers} for name in functions],
        "routes": [route | {"legs": [sites] * (len(functions) + 1)}],
    }
    return nfvplan.check(scenario, plan).route_latencies[0].used


def errors(kind: str, load: float, samples: int, seed: int = 0) -> list[float]:
    """By length and level, the share by which the simulation lies above the formula."""
    return [
        value / formula(kind, load, length, level) - 1
        for length, values in enumerate(simulated(kind, load, samples, seed), 1)
        for level, value in zip(LEVELS, values, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=30_000_000)
    samples = parser.parse_args().samples
    for kind in KINDS:
        found = [error for load in (0.5, 0.7, 0.9) for error in errors(kind, load, samples)]
        print(f"| {kind} | {min(found):+.1%} to {max(found):+.1%} |", flush=True)


if __name__ == "__main__":
    main()
