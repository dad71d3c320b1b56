"""Handing plans over to other tools."""

from collections.abc import Sequence
from pathlib import Path

from nfvplan.api import FilePath
from nfvplan.api.plans import loaded_apart, valid_plan
from nfvplan.formats.plan_file import PlanSource
from nfvplan.formats.scenario_file import ScenarioSource


def export_plan(
    scenario: ScenarioSource, plan: PlanSource, target: str, path: FilePath, *, manifests: Sequence[FilePath] = ()
) -> None:
    """Writes a valid plan for `heat`, `nova`, `kubernetes` or `osm`, or as `csv` or `xlsx`.

    For `kubernetes`, `manifests` are files or folders with your own workloads, to which the placement is added.
    What the target cannot express is issued as an `InputWarning`.
    """
    from nfvplan.export import write_export

    write_export(
        *valid_plan(loaded_apart(scenario, plan, Path(path)), plan), target, Path(path), list(map(Path, manifests))
    )
