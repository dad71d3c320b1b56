"""Many solves as rows of a table. Each is saved as it comes, so that an interrupted study goes on."""

import hashlib
import json
import pickle
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from nfvplan.formats.scenario_file import load
from nfvplan.formats.text import file_error
from nfvplan.methods.registry import OwnMethod, find_method
from nfvplan.methods.runner import require_sensible, run_method
from nfvplan.model.errors import InputError, InputWarning
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.parallel.workers import run_all
from nfvplan.solver.incumbent import Settings, usable_cores
from nfvplan.solver.supervisor import final_plan

Row = dict[str, Any]
FIGURES = ("objective", "bound", "cost", "latency", "distance")
MOST_RUNS = 100_000


@dataclass(frozen=True)
class Run:
    labels: Row  # the first columns of its row
    scenario: bytes  # pickled plain data, which runs can share
    method: str | OwnMethod = "auto"
    seed: int = 0
    changes: Callable[[Row], Row] | None = None


@dataclass(frozen=True)
class Study:
    """How to run many solves. Local processes share the cores, each solve taking `threads` of them."""

    time_limit: float = 30.0
    iterations: int | None = None
    threads: int = 1
    workers: int | None = None
    scheduler: str | None = None
    journal: Path | None = None
    keep_plans: bool = False
    on_progress: Callable[[int, int], None] = field(default=lambda done, total: None, compare=False)

    def run(self, runs: list[Run]) -> list[Row]:
        require_sensible(Settings(self.time_limit, 0, self.threads, self.iterations))
        limits = self.time_limit, self.threads, self.iterations, self.keep_plans
        keys = [_key(run, limits) for run in runs]
        saved = self._read_journal()
        results = {position: saved[key] for position, key in enumerate(keys) if key in saved}
        waiting = [position for position in range(len(runs)) if position not in results]
        workers = max(1, usable_cores() // self.threads) if self.workers is None else self.workers
        self.on_progress(len(results), len(runs))
        for index, outcome in run_all(
            _solve, [(runs[position], *limits) for position in waiting], workers, self.scheduler
        ):
            if isinstance(outcome, Exception):
                outcome = _row(Plan(status="unknown"), None) | {
                    "status": "failed",
                    "reason": f"{type(outcome).__name__}: {outcome}",
                }
            else:
                self._save(keys[waiting[index]], outcome)
            results[waiting[index]] = outcome
            self.on_progress(len(results), len(runs))
        return [run.labels | {"method": _name(run.method), "seed": run.seed} | results[n] for n, run in enumerate(runs)]

    def _read_journal(self) -> dict[str, Row]:
        saved = {}
        for line in self.journal.read_bytes().splitlines() if self.journal and self.journal.is_file() else ():
            try:
                entry = json.loads(line)
                saved[entry["key"]] = entry["row"]
            except (ValueError, KeyError, TypeError):
                continue  # a line that was cut short is run again
        return saved

    def _save(self, key: str, row: Row) -> None:
        if self.journal is not None:
            try:
                with self.journal.open("a", encoding="utf-8") as file:
                    file.write("\n" + json.dumps({"key": key, "row": row}))
            except OSError as error:
                raise file_error(self.journal, f"cannot be written ({error.strerror}); choose another place") from None


def require_few(count: int) -> None:
    if count > MOST_RUNS:
        raise InputError(f"that makes {count:,} runs; the limit is {MOST_RUNS:,}, so give fewer values or seeds")


def _name(method: str | OwnMethod) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", "own")


def _key(run: Run, limits: tuple[Any, ...]) -> str:
    """Changes with anything that could change the result, the code of a user's own method included."""
    code = getattr(find_method(run.method).entry, "__code__", None)
    own = code and (
        code.co_code,
        [constant for constant in code.co_consts if not hasattr(constant, "co_code")],
    )
    facts = repr((run.labels, _name(run.method), own, run.seed, limits, version("nfvplan")))
    return hashlib.sha256(run.scenario + facts.encode()).hexdigest()[:24]


def _row(plan: Plan, seconds: float | None) -> Row:
    counts = {
        "instances": sum(pool.instances for pool in plan.pools)
        + len({(vm.deployment, vm.index) for vm in plan.vms if vm.deployment}),
        "sites": len({pool.site for pool in plan.pools} | {vm.site for vm in plan.vms}),
    }
    figures = {name: getattr(plan, name) for name in FIGURES} | {
        name: count if plan.found else None for name, count in counts.items()
    }
    return {"status": plan.status, **figures, "seconds": seconds, "reason": plan.reason}


def _solve(job: tuple[Run, float, int, int | None, bool]) -> Row:
    run, time_limit, threads, iterations, keep_plan = job
    data = pickle.loads(run.scenario)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            resolved = Resolved(load(run.changes(data) if run.changes else data))
        method, settings = find_method(run.method), Settings(time_limit, run.seed, threads, iterations)
        plan = final_plan(run_method(method, resolved, settings), method.name)
    except InputError as error:
        return _row(Plan(status="unknown"), None) | {"status": "refused", "reason": str(error)}
    return _row(plan, plan.seconds) | (
        {"plan": plan.model_dump(mode="json", by_alias=True, exclude={"progress"})} if keep_plan else {}
    )
