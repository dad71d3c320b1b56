"""A first answer to a failure, from the incremental engine: it moves only what is broken."""

from nfvplan.checker.plan import check_plan
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.online.engine import Engine
from nfvplan.online.plans import adopt, plan_of
from nfvplan.online.policies import find_policy

MOST_DEMANDS = 20  # the route search mends more than that sooner


def mended(whole: Resolved, working: Resolved, old: Plan) -> Plan | None:
    """None if anything but the failure has made the old plan invalid."""
    if not check_plan(whole, old.model_copy(update={"failed": [], "left_out": []})).valid:
        return None
    engine = Engine(whole, find_policy("auto"))
    adopt(engine, whole, old)
    engine.state.take_down(working)
    if sum(key in engine.carried for key in engine.broken()) > MOST_DEMANDS:
        return None
    if any(engine.heal().values()) or engine.pooling.broken():
        return None
    plan = plan_of(engine)
    plan.links = [one for one in plan.links if (one.source, one.target) in working.links]
    return plan
