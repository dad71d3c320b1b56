"""Re-plans, run one at a time in the background. They live in memory, and change nothing until they are applied."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

from nfvplan.methods.registry import find_method
from nfvplan.model.baseline import Baseline
from nfvplan.model.plan import Plan, Progress
from nfvplan.online.state import Refusal
from nfvplan.planning.answer import answer
from nfvplan.service.bodies import Replan
from nfvplan.service.network import Answer, Network, Unknown
from nfvplan.solver.incumbent import Settings, usable_cores

MOST_WAITING = 4
MOST_KEPT = 20


class Busy(Exception):
    pass


@dataclass(eq=False)
class Job:
    request: Replan
    state: str = "queued"  # then running, and done, cancelled, failed or applied
    revision: int | None = None  # that it starts from
    progress: Progress | None = None
    plan: Plan | None = None
    stop: threading.Event = field(default_factory=threading.Event)

    def describe(self) -> Answer:
        progress = self.progress and {key: _finite(value) for key, value in self.progress._asdict().items()}
        figures = ("status", "reason", "objective", "bound", "moves", "total", "total_bound")
        result = self.plan and {key: getattr(self.plan, key) for key in figures}
        named = {"name": self.request.name, "state": self.state, "revision": self.revision}
        return named | {"progress": progress, "result": result}


def _finite(value: float | None) -> float | None:
    return value if value is not None and value < 1e300 else None


class Replans:
    def __init__(self, network: Network) -> None:
        self.network, self.jobs = network, dict[str, Job]()
        self._worker, self._lock = ThreadPoolExecutor(1), threading.Lock()

    def active(self) -> list[Job]:
        return [job for job in list(self.jobs.values()) if job.state in ("queued", "running")]

    def find(self, name: str) -> Job:
        if (job := self.jobs.get(name)) is None:
            raise Unknown(f"there is no re-plan {name!r}")
        return job

    def start(self, request: Replan) -> Job:
        with self._lock:
            if (known := self.jobs.get(request.name)) is not None:
                if known.request != request:
                    raise Refusal(f"another re-plan is named {request.name!r}; rename this one")
                return known
            if len(active := self.active()) >= MOST_WAITING:
                raise Busy(f"{MOST_WAITING} re-plans are queued or running; wait for one, or cancel it")
            if len(self.jobs) >= MOST_KEPT:
                del self.jobs[next(name for name, job in self.jobs.items() if job not in active)]
            self.jobs[request.name] = job = Job(request)
            self._worker.submit(self._run, job)
            return job

    def _run(self, job: Job) -> None:
        with self._lock:
            if job.stop.is_set():
                return
            job.state = "running"
        try:
            (scenario, old, job.revision), request = self.network.state(), job.request
            cores = max(1, usable_cores() - 1)  # one is left for requests
            watch = partial(setattr, job, "progress")
            settings = Settings(request.time_limit, request.seed, cores, on_progress=watch, stop=job.stop)
            baseline = Baseline(old, request.max_moves, request.move_cost)
            job.plan = answer(scenario, find_method("auto"), settings, baseline, old.failed)[0]
            job.state = "cancelled" if job.stop.is_set() else "done"
        except Exception:
            logging.getLogger("nfvplan").exception("a re-plan failed")
            job.state = "failed"

    def cancel(self, name: str) -> Job:
        with self._lock:
            (job := self.find(name)).stop.set()
            job.state = "cancelled" if job.state in ("queued", "done") else job.state
            return job

    def apply(self, name: str) -> Answer:
        with self.network.lock:
            job, network = self.find(name), self.network
            if job.state == "applied":
                return {"changed": False, "revision": network.revision}
            if job.state != "done" or job.plan is None or not job.plan.found:
                raise Refusal(f"the re-plan is {job.state}, with no plan to apply; see its state, or start another")
            if job.revision != network.revision:
                raise Refusal("the network has changed since this re-plan began; start another")
            applied = network.replace(network.now.scenario(), job.plan, network.now.down)
            job.state = "applied"
            return applied

    def close(self) -> None:
        for job in self.active():
            job.stop.set()
