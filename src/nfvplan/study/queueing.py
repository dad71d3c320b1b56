"""A discrete-event simulation of queues, first come first served, and of the requests that pass them."""

import heapq
import random
from array import array
from bisect import bisect
from collections.abc import Generator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import simpy


@dataclass(eq=False)
class Station:
    """Times are in ms. The time of service is fixed for md1, and otherwise exponential and drawn anew at each stop."""

    service: float
    servers: int = 1
    kind: str = "shared"  # or per_instance, mm1 or md1
    alone: "Stream | None" = None  # set if it is simulated apart: the packets to draw a time from
    free_at: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.free_at = [0.0] * self.servers

    def serve(self, now: float, occupies: bool, dice: random.Random) -> float:
        """The time from arrival to departure."""
        work = self.service * (1.0 if self.kind == "md1" else dice.expovariate(1))
        server = dice.randrange(self.servers) if self.kind == "per_instance" else 0
        done = max(now, self.free_at[server]) + work
        if occupies and self.kind == "shared":
            heapq.heapreplace(self.free_at, done)
        elif occupies:
            self.free_at[server] = done
        return done - now


@dataclass(eq=False)
class Stream:
    """Poisson arrivals, per ms. At each stop, a request is real with some chance; otherwise it only observes."""

    rate: float
    stops: list[tuple[Station, float]]
    times: "array[float] | None" = field(default_factory=lambda: array("f"))


class Simulation:
    def __init__(self, streams: list[Stream], seed: int) -> None:
        self.streams, self.dice, self.environment = streams, random.Random(seed), simpy.Environment()
        self.weights = list(accumulate(stream.rate for stream in streams))
        self.environment.process(self._arrivals())

    def advance(self, requests: int) -> None:
        self.environment.run(self.environment.now + requests / self.weights[-1])

    def _arrivals(self) -> Generator[Any, None, None]:
        environment, dice, weights = self.environment, self.dice, self.weights
        while True:
            yield environment.timeout(dice.expovariate(weights[-1]))
            stream = self.streams[min(bisect(weights, dice.random() * weights[-1]), len(weights) - 1)]
            self._visit(stream, 0, 0.0)

    def _visit(self, stream: Stream, position: int, spent: float) -> None:
        (station, chance), dice = stream.stops[position], self.dice
        if station.alone is not None and station.alone is not stream:
            time = dice.choice(station.alone.times or [station.service])
        else:
            time = station.serve(self.environment.now, chance >= 1 or dice.random() < chance, dice)
        if position + 1 < len(stream.stops):
            self.environment.timeout(time).callbacks.append(lambda _: self._visit(stream, position + 1, spent + time))
        elif stream.times is not None:
            stream.times.append(spent + time)
