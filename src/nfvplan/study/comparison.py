"""Methods × seeds on some scenarios."""

import os
import pickle
from collections import defaultdict
from collections.abc import Sequence
from statistics import median

from nfvplan.formats.scenario_file import ScenarioSource, load, plain_data
from nfvplan.methods.registry import OwnMethod, all_methods, find_method
from nfvplan.model.errors import InputError
from nfvplan.model.plan import relative_gap
from nfvplan.model.resolved import Resolved
from nfvplan.study.runs import Row, Run, Study, require_few


def _suitable(resolved: Resolved) -> list[str]:
    names = []
    for method in all_methods():
        try:
            method.require_support(resolved)
        except InputError:
            continue
        names.append(method.name)
    return names


def compare(
    scenarios: Sequence[ScenarioSource], methods: Sequence[str | OwnMethod], seeds: int, study: Study
) -> list[Row]:
    """Without `methods`, each scenario gets all that can handle it."""
    if seeds < 1:
        raise InputError(f"the number of seeds is {seeds}; give 1 or more")
    require_few(len(scenarios) * max(1, len(methods)) * seeds)
    for method in methods:
        find_method(method)
    runs = []
    for number, source in enumerate(scenarios, 1):
        scenario = load(source)
        name = (
            os.fspath(source) if isinstance(source, str | os.PathLike) else f"{number}: {scenario.name or 'scenario'}"
        )
        data = pickle.dumps(plain_data(scenario))
        runs += [
            Run({"scenario": name}, data, method, seed)
            for method in methods or _suitable(Resolved(scenario))
            for seed in range(seeds)
        ]
    return study.run(runs)


def by_method(rows: list[Row]) -> list[Row]:
    """Medians over the seeds. `gap` is to the best plan of any method, and `proven_gap` to the best bound."""
    groups: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        groups[row["scenario"]][row["method"]].append(row)
    table = []
    for scenario, methods in groups.items():
        everyone = [row for runs in methods.values() for row in runs]
        best = min((row["objective"] for row in everyone if row["objective"] is not None), default=None)
        bound = max((row["bound"] for row in everyone if row["bound"] is not None), default=None)
        for method, runs in methods.items():
            found, failed = (
                [row["objective"] for row in runs if row["objective"] is not None],
                [row for row in runs if row["objective"] is None],
            )
            objective, times = (
                median(found) if found else None,
                [row["seconds"] for row in runs if row["seconds"] is not None],
            )
            gap = None if objective is None else objective / best - 1 if best else 0.0 if objective == 0 else None
            table.append(
                {
                    "scenario": scenario,
                    "method": method,
                    "objective": objective,
                    "gap": gap,
                    "proven_gap": relative_gap(objective, bound),
                }
                | {"seconds": median(times) if times else None, "runs": len(runs), "failures": len(failed)}
                | {"reason": f"{failed[0]['status']}: {failed[0]['reason']}" if failed else None}
            )
    return table
