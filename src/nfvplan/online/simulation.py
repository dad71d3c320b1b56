"""Runs a trace through the engine, in memory that does not grow with its length."""

import heapq
import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from nfvplan.dimensioning.capacity import Workload, static_plan
from nfvplan.model.errors import InputError
from nfvplan.model.request import TimedRequest
from nfvplan.online.engine import Engine, Line
from nfvplan.online.plans import merged, pool_entries
from nfvplan.online.policies.embedding import embed
from nfvplan.online.state import Refusal
from nfvplan.solver.bounds.knapsack import fill

BUCKETS = 256
MOST_REASONS = 50


class Meter:
    """Averages the use of each site over time, in buckets that double in width as time goes on."""

    def __init__(self, engine: Engine, warm_up: float) -> None:
        self.state, self.warm_up = engine.state, warm_up
        self.sums = np.zeros((BUCKETS, 2, len(self.state.site_names)))
        self.total = np.zeros(self.sums.shape[1:])
        self.start, self.width, self.measured = -1.0, 1e-3, 0.0

    def shares(self) -> Any:
        """A site's bandwidth is the fuller of its own and that of its links."""
        state, shares = self.state, self.state.busy_shares()
        network, limited = state.network, np.isfinite(state.network.room)
        bandwidth = network.installed + state.tally.instances[state.tally.pool_count :] * network.module_bandwidth
        load, room = (
            np.bincount(network.tail[limited], figure[limited], shares.shape[1])
            for figure in (state.link_load, bandwidth)
        )
        shares[1] = np.maximum(shares[1], load / (room + 1e-12))
        return shares

    def advance(self, until: float) -> None:
        if self.start < 0:
            self.start = self.state.time = until
        now, shares = self.state.time, self.shares()
        while until - self.start >= BUCKETS * self.width:
            self.sums[: BUCKETS // 2], self.sums[BUCKETS // 2 :] = self.sums[0::2] + self.sums[1::2], 0
            self.width *= 2
        for bucket in range(int((now - self.start) / self.width), int((until - self.start) / self.width) + 1):
            begin = self.start + bucket * self.width
            self.sums[bucket] += shares * max(0.0, min(until, begin + self.width) - max(now, begin))
        counted = max(0.0, until - max(now, self.start + self.warm_up))
        self.total, self.measured, self.state.time = self.total + shares * counted, self.measured + counted, until

    def by_site(self) -> list[dict[str, Any]]:
        whole = int((self.state.time - self.start) / self.width) if self.start >= 0 else 0
        means, course = self.total / (self.measured or 1.0), np.round(self.sums[:whole] / self.width, 4)
        return [
            {"site": self.state.site_names[site], "hosts": float(means[0, site]), "bandwidth": float(means[1, site])}
            | {"hosts_over_time": course[:, 0, site].tolist(), "bandwidth_over_time": course[:, 1, site].tolist()}
            for site in self.state.rules.hosting.tolist()
        ]


def _start(engine: Engine) -> Line:
    """What the log's first line says of the pools that run before any request."""
    try:
        with engine.state.attempt():
            engine.pooling.start_running()
    except Refusal as refusal:
        raise InputError(f"the instances under 'running' do not fit: {refusal}; lower their number") from None
    entries = merged([pool_entries(engine, pool) for pool in engine.pooling.instances])
    return {"running": {kind: entries[kind] for kind in ("pools", "vms")}} if entries["pools"] else {}


def run_trace(
    engine: Engine, trace: Iterable[TimedRequest], warm_up: float, on_line: Callable[[Line], None]
) -> dict[str, Any]:
    meter, leaving, reasons = Meter(engine, warm_up), [], Counter[str]()  # type: ignore[var-annotated]
    workload, requests, seconds, slowest = Workload(), 0, 0.0, 0.0
    running = _start(engine)
    for requests, request in enumerate(trace, 1):
        shrunk = []
        while leaving and leaving[0][0] <= request.arrival:
            when, _, name = heapq.heappop(leaving)
            meter.advance(when)
            shrunk += engine.release(name)
        meter.advance(request.arrival)
        loading, start = embed.load_seconds + fill.load_seconds, time.perf_counter()
        line = engine.admit(request.untimed())
        took = time.perf_counter() - start - (embed.load_seconds + fill.load_seconds - loading)
        seconds, slowest = seconds + took, max(slowest, took)
        if line["accepted"]:
            heapq.heappush(leaving, (request.arrival + request.lifetime, requests, request.name))
        else:
            reasons[
                line["reason"] if line["reason"] in reasons or len(reasons) < MOST_REASONS else "other reasons"
            ] += 1
        workload.add_request(engine.shapes, request)
        on_line(line | ({"shrunk": shrunk} if shrunk else {}) | (running if requests == 1 else {}))
    sites, accepted = meter.by_site(), requests - reasons.total()
    return {
        "requests": requests,
        "accepted": accepted,
        "acceptance": accepted / requests if requests else None,
        "reasons": dict(reasons.most_common()),
        "mean_decision_ms": 1e3 * seconds / max(1, requests),
        "longest_decision_ms": 1e3 * slowest,
        "start": max(0.0, meter.start),
        "end": engine.state.time,
        "measured_seconds": meter.measured,
        "bucket_seconds": meter.width,
        "busiest": max((site["hosts"] for site in sites), default=0.0),
        "static_optimum": _static_optimum(engine, workload, engine.state.time - meter.start),
        "sites": sites,
    }


def _static_optimum(engine: Engine, workload: Workload, seconds: float) -> float | None:
    """For the trace's own rates and lifetimes, where that is quick and says something."""
    state = engine.state
    if state.resolved.running:
        return None
    if not state.inventory.lists_hosts.any() or len(workload.amounts) * len(state.rules.hosting) > 400 or seconds <= 0:
        return None
    workload.divide(seconds)
    try:
        return float(static_plan(state.inventory, state.site_names, workload)["utilization"])
    except InputError:
        return None
