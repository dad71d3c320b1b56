"""nfvplan bill"""

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import show, show_json


def bill(
    scenario: options.ScenarioPath, plan: options.PlanPath, old: options.From = None, as_json: options.Json = False
) -> None:
    """List what a plan takes at each site: servers, instances, link modules, power and cost.

    With --from, list what must be added to an old plan.

    Example: nfvplan bill network.yaml plan.json
    """
    from nfvplan.report.bill_text import bill_text

    result = nfvplan.bill(scenario, plan, from_plan=old)
    if as_json:
        show_json(result)
    else:
        show(bill_text(result))
