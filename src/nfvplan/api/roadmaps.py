"""Planning several stages together."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from nfvplan.api import FilePath
from nfvplan.checker.roadmap import Stage, audit_roadmap
from nfvplan.checker.verdict import Verdict
from nfvplan.formats.document import read_document
from nfvplan.formats.scenario_file import ScenarioSource, load
from nfvplan.model.errors import InputError, few
from nfvplan.model.resolved import Resolved
from nfvplan.model.roadmap import Roadmap
from nfvplan.model.scenario import Scenario
from nfvplan.model.traffic import grown
from nfvplan.model.units import FACTOR

MOST_STAGES = 50
Stages = ScenarioSource | Sequence[ScenarioSource]


def roadmap(
    scenarios: Stages,
    *,
    growth: float | str | None = None,
    stages: int | None = None,
    discount: float | str = 0.0,
    time_limit: float = 90.0,
    seed: int = 0,
    threads: int | None = None,
    on_progress: Callable[[str], None] | None = None,
) -> Roadmap:
    """Plans stages together, so that nothing is given up from one to the next.

    Give a scenario for each stage, or one with the `growth` of its traffic and the number of `stages`.
    """
    loaded, rate = stages_of(scenarios, growth, stages), _share("discount", discount)
    from nfvplan.planning.roadmap.search import RoadmapSearch
    from nfvplan.solver.incumbent import Settings, usable_cores

    settings = Settings(time_limit, seed, usable_cores() if threads is None else threads)
    return RoadmapSearch(loaded, rate, settings, on_progress or (lambda _: None)).run()


def check_roadmap(
    scenarios: Stages,
    roadmap: Roadmap | Mapping[str, Any] | FilePath,
    *,
    growth: float | str | None = None,
    stages: int | None = None,
    discount: float | str | None = None,
) -> Verdict:
    """Checks each stage, and that none gives anything up. The discount is the roadmap's own, unless one is given."""
    return audited(stages_of(scenarios, growth, stages), roadmap, discount)[0]


def audited(scenarios: list[Scenario], given: Any, discount: float | str | None = None) -> tuple[Verdict, list[Stage]]:
    data = read_document(Path(given)).data if isinstance(given, str | os.PathLike) else given
    data, name = (
        dict(data) if isinstance(data, Roadmap) else data,
        given if isinstance(given, str | os.PathLike) else "the roadmap",
    )
    if not isinstance(data, Mapping) or not isinstance(plans := data.get("stages"), list) or data.get("format", 1) != 1:
        raise InputError(f"{name}: is no roadmap of format 1; name one that 'nfvplan roadmap -o' wrote")
    if len(plans) != len(scenarios):
        raise InputError(
            f"{name}: has {len(plans)} stages, not {len(scenarios)}; give the scenarios that it was made for"
        )
    rate = _share("discount", data.get("discount", 0.0) if discount is None else discount)
    return audit_roadmap([Resolved(one) for one in scenarios], plans, rate)


def _share(name: str, given: float | str) -> float:
    try:
        share = FACTOR.parse(given)
    except ValueError as error:
        raise InputError(f"the {name}: {error}") from None
    if share > 1 and "%" not in str(given):
        raise InputError(f"a {name} of {given} is {100 * share:g}%; write that, or {given}% if you mean so")
    return share


def stages_of(scenarios: Stages, growth: float | str | None, stages: int | None) -> list[Scenario]:
    listed = [scenarios] if isinstance(scenarios, Scenario | Mapping | str | os.PathLike) else list(scenarios)
    if (growth is None) != (stages is None) or (growth is not None and len(listed) != 1):
        raise InputError("give a scenario for each stage, or one scenario with both --growth and --stages")
    if not 1 <= (count := len(listed) if stages is None else stages) <= MOST_STAGES:
        raise InputError(f"a roadmap has 1 to {MOST_STAGES} stages, not {count}")
    loaded = [load(one) for one in listed]
    if growth is not None:
        first, factor = loaded[0], 1 + _share("growth", growth)
        return [
            first.model_copy(update={"demands": [grown(one, factor**n) for one in first.demands]}) for n in range(count)
        ]
    for number, scenario in enumerate(loaded):
        if others := {site.name for site in scenario.sites} ^ {site.name for site in loaded[0].sites}:
            raise InputError(
                f"stage {number} differs from the first in the sites {few(sorted(others))}; list the same in all"
            )
        if (scenario.currency, scenario.cost_period) != (loaded[0].currency, loaded[0].cost_period):
            raise InputError(f"stage {number} has another currency or cost_period than the first; make them alike")
    return loaded
