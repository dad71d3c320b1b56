"""A plan as DataFrames and as a map."""

from typing import Any

from nfvplan.api.plans import valid_plan
from nfvplan.formats.plan_file import PlanSource, read_plan
from nfvplan.formats.scenario_file import ScenarioSource, load
from nfvplan.report.notebook import Drawing


def dataframes(scenario: ScenarioSource, plan: PlanSource) -> dict[str, Any]:
    """A valid plan as pandas DataFrames, under the keys `pools`, `routes`, `links`, `sites`, `hosts` and `vms`."""
    try:
        import pandas
    except ImportError:
        raise ImportError("nfvplan.dataframes needs pandas; install it with 'pip install pandas'") from None
    from nfvplan.report.plan_tables import plan_tables

    tables = plan_tables(*valid_plan(scenario, plan))
    return {name: pandas.DataFrame(rows, columns=list(types)).astype(types) for name, (types, rows) in tables.items()}


def draw(scenario: ScenarioSource, plan: PlanSource | None = None, *, from_plan: PlanSource | None = None) -> Drawing:
    """A map for a notebook to show: the network alone, a valid plan on it, or how that differs from `from_plan`."""
    loaded = load(scenario)
    if plan is None:
        if from_plan is not None:
            raise TypeError("draw() needs a plan to compare with from_plan")
        return Drawing(loaded)
    read = valid_plan(loaded, plan, or_reason=True)[1]
    return Drawing(loaded, read, None if from_plan is None else read_plan(from_plan))
